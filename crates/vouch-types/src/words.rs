//! Small closed sets of words, each spelled one way in policies, flags, JSON and the log.

/// Declares an enum whose variants read and print as the given words.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$vdoc:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($(#[$vdoc])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub const WORDS: &[&str] = &[$($word),+];

            pub fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.word())
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(word: &str) -> Result<Self, String> {
                let found = Self::ALL.iter().find(|each| each.word() == word).copied();
                found.ok_or_else(|| format!("expected one of {}", Self::WORDS.join(", ")))
            }
        }
    };
}
pub(crate) use words;

words! {
    /// How the asker reached the helper. E-mail comes first, so that a careless choice from a
    /// menu is a refusal (section 6.2 of the paper).
    Contact {
        Email = "email",
        Phone = "phone",
        InPerson = "in-person",
        Other = "other",
        /// The helper rang the number on record.
        CallBack = "call-back",
        Video = "video",
    }
}

words! {
    /// What a vouchcode is for.
    Purpose {
        /// A temporary password, in place of a missing token.
        Token = "token",
        /// A new PIN, in place of a forgotten one.
        Pin = "pin",
        /// A new token, in place of a lost one.
        Replacement = "replacement",
        /// Nothing: it shows that the steps work.
        Practice = "practice",
    }
}

words! {
    /// What makes a vouching wait out a hold.
    Doubt {
        NewNetwork = "new-network",
        Reported = "reported",
        Lasting = "lasting",
    }
}

impl Doubt {
    /// To follow `because`.
    pub fn clause(self) -> &'static str {
        match self {
            Self::NewNetwork => "it was used from a new place",
            Self::Reported => "a helper has reported a doubtful call",
            Self::Lasting => "it gives a new PIN or token",
        }
    }
}

words! {
    /// How a login succeeded: the value of `VOUCH_METHOD`.
    Method {
        Token = "token",
        Vouched = "vouched",
        /// By the ssh key of a recent token login, with no prompt.
        Remembered = "remembered",
    }
}

words! {
    /// Whom a user may help (section 5 of the paper).
    #[derive(Default)]
    MayHelp {
        /// Selected askers, and the peers in their groups.
        #[default]
        Groups = "groups",
        Selected = "selected",
        Nobody = "nobody",
    }
}
