//! From a list of commands to the one that runs.

/// Declares an enum of subcommands, with a `run` that calls the chosen one's.
macro_rules! commands {
    ($(#[$about:meta])* pub enum $list:ident {
        $($(#[$setting:meta])* $name:ident($command:ty),)*
    }) => {
        #[derive(clap::Subcommand)]
        $(#[$about])*
        pub enum $list {
            $($(#[$setting])* $name($command),)*
        }

        impl $list {
            pub fn run(self, context: &$crate::Context) -> $crate::Result {
                match self {
                    $(Self::$name(command) => command.run(context),)*
                }
            }
        }
    };
}

pub(crate) use commands;
