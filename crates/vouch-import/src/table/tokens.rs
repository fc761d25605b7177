//! Tables of tokens: any with a header, and the [layouts](Layout) that have none.

use std::collections::BTreeSet;

use vouch_proto::ImportedToken;
use vouch_types::TokenSpec;

use super::header::{CUT_OFF, Field, Header};
use super::layouts::Layout;
use super::rows::{Row, is_formula_error};
use super::settings::{Note, Settings};
use super::status::{self, Status};
use super::{cells, seeds, yubikey};
use crate::dates::{self, Order};
use crate::reading::{Usable, owned};
use crate::{Error, Format, Options, Reading, SeedEncoding, field, limits};

#[rustfmt::skip]
const FIELDS: &[Field] = &[
    ("seed", &[
        "seed", "secret", "secretkey", "otpkey", "sharedsecret", "tokenseed", "tokensecret",
        "totpsecret", "otpsecret", "seedvalue", "hexseed", "seedhex", "hexsecret", "secrethex",
        "hexkey", "keyhex", "secretkeyhex", "base32seed", "seedbase32", "base32secret",
        "secretbase32", "base32key", "keybase32", "base32secretkey", "secretkeybase32", "key",
    ]),
    ("serial", &[
        "serial", "serialnumber", "serialno", "serialnr", "sn", "tokenserial", "tokenserialnumber",
        "tokenserialno", "tokenid", "id",
    ]),
    ("user", &[
        "login", "username", "user", "upn", "userprincipalname", "uid", "userid", "account",
        "owner", "assignedto", "assigneduser", "assignee",
    ]),
    ("type", &["type", "tokentype", "otptype", "oathtype", "mode"]),
    ("hash", &["hash", "hashlib", "hashalgorithm", "hashfunction", "algorithm", "algo", "digest"]),
    ("digits", &["digits", "otplen", "otplength", "codelength", "otpdigits", "responselength", "length"]),
    ("period", &["period", "timeinterval", "interval", "timestep", "step", "stepsize", "timewindow", "seconds"]),
    ("counter", &["counter", "count", "movingfactor", "eventcounter"]),
    ("period-or-counter", &["periodorcounter", "periodcounter", "counterperiod", "counterorperiod"]),
    ("encoding", &["encoding", "seedencoding", "secretencoding", "keyencoding"]),
    ("starts", &["starts", "startdate", "validfrom", "notbefore"]),
    ("expires", &[
        "expires", "expiry", "expirydate", "expiration", "expirationdate", "validuntil", "validto",
        "notafter",
    ]),
    ("manufacturer", &["manufacturer", "vendor", "make"]),
    ("model", &["model", "description"]),
    status::TOKEN_STATUS,
    status::ENABLED,
    status::DISABLED,
];

struct Table<'a> {
    header: Header,
    /// Where the file has no header of its own.
    layout: Option<Layout>,
    options: &'a Options,
    encoding: Option<SeedEncoding>,
    order: Option<Order>,
}

pub fn read(text: &str, options: &Options) -> Result<Reading<ImportedToken>, Error> {
    let named = Header::find(text, FIELDS, &options.columns)?;
    let may_lack_header =
        options.columns.is_empty() && !named.as_ref().is_some_and(Header::is_certain);
    if let Some(delimiter) = may_lack_header.then(|| yubikey::delimiter(text)).flatten() {
        return yubikey::read(text, delimiter, options);
    }
    let table = match (may_lack_header.then(|| Layout::find(text)).flatten(), named) {
        (Some((layout, header)), _) => Table::new(text, header, Some(layout), options)?,
        (None, Some(header)) => Table::new(text, header, None, options)?,
        (None, None) => {
            return Err(Error::unreadable(
                "this is not PSKC, a .google_authenticator or users.oath file, otpauth URIs, a \
                 SecurID token or a table that Vouch knows. If it is a table with a header, give \
                 --column seed=HEADER; if it has none, add a first line such as serial,seed,type",
            ));
        }
    };
    let (header, mut reading) = (&table.header, Reading::new(Format::Csv));
    let mut unused: BTreeSet<usize> = header.unused_columns().collect();
    let mut previous: Option<Row> = None;
    for row in header.body(text) {
        let row = row?;
        // What a skipped row would have assumed is of no interest.
        let mut notes = Vec::new();
        let token = (table.check_end(&row, previous.as_ref()))
            .and_then(|()| table.token(&row, &mut |note| notes.push(note.to_owned())));
        let is_usable = token.is_ok();
        reading.add(row.line, header.get(&row, "serial"), token)?;
        if is_usable {
            notes.iter().for_each(|note| reading.note(note));
            unused.extend(header.unused_in(&row));
            previous = Some(row);
        } else {
            reading.skipped_users.push(header.get(&row, "user").to_owned());
        }
    }
    reading.notes.extend(header.note_on_unused(&unused));
    Ok(reading)
}

impl<'a> Table<'a> {
    fn new(
        text: &str,
        header: Header,
        layout: Option<Layout>,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let body = || header.body(text).take(limits::RECORDS);
        let title = header.title("seed");
        let is_entra = header.title("user") == "upn" && title == "secretkey";
        let encoding = match options.seed_encoding {
            Some(chosen) => Some(chosen),
            None if title.contains("hex") => Some(SeedEncoding::Hex),
            None if title.contains("base32") || is_entra => Some(SeedEncoding::Base32),
            None if title.contains("base64") => Some(SeedEncoding::Base64),
            None => {
                let undeclared = |row: &Row| header.get(row, "encoding").is_empty();
                let rows = body().filter(|row| row.as_ref().map_or(true, undeclared));
                let seed = |row: Row| (row.line, header.get(&row, "seed").to_owned());
                match seeds::infer(rows.map(|row| row.map(seed))) {
                    // privacyIDEA itself takes only hex.
                    Err(_) if layout.is_some_and(|it| it != Layout::Vendor) => {
                        Some(SeedEncoding::Hex)
                    }
                    inferred => inferred?,
                }
            }
        };
        let dated = body().take_while(|_| header.has("starts") || header.has("expires"));
        let dates =
            |row: Row| ["starts", "expires"].map(|field| header.get(&row, field).to_owned());
        let order = Order::shown_by(dated.flatten().flat_map(dates));
        Ok(Self { header, layout, options, encoding, order })
    }

    /// Whether the file ends in the middle of this row.
    fn check_end(&self, row: &Row, previous: Option<&Row>) -> Usable<()> {
        let is_shorter = |field: &str, previous: &Row| {
            let [now, before] = [row, previous].map(|row| self.header.get(row, field));
            let is_same_type = self.header.get(row, "type") == self.header.get(previous, "type");
            let is_its_start = match field {
                "seed" => true,
                "user" => before.starts_with(now) && !now.is_empty(),
                _ => before.starts_with(now) && is_same_type,
            };
            self.header.is_last(row, field) && now.len() < before.len() && is_its_start
        };
        let fields = ["seed", "user", "period", "period-or-counter", "digits", "hash"];
        let is_cut = |previous| fields.iter().any(|field| is_shorter(field, previous));
        if row.unended && previous.is_some_and(is_cut) {
            return Err(CUT_OFF.into());
        }
        // privacyIDEA ends no last line, and gives an HOTP token no period.
        let is_whole = self.layout.is_some()
            && previous.is_some_and(|row| self.header.get(row, "type") != "hotp")
            && self.header.get(row, "type") == "hotp"
            && !self.header.get(row, "digits").is_empty();
        if is_whole { Ok(()) } else { self.header.fits(row) }
    }

    fn token(&self, row: &Row, note: Note) -> Usable<ImportedToken> {
        let get = |field: &str| cells::given(self.header.get(row, field));
        if ["serial", "seed", "user"].into_iter().any(|field| is_formula_error(get(field))) {
            return Err("a spreadsheet left an error in place of a value".into());
        }
        match Status::of(&self.header, row) {
            Status::OutOfUse(said) => {
                return Err(format!(
                    "{said}; if Vouch has it already, use `vouchctl token remove`"
                ));
            }
            Status::Unknown(said) => {
                return Err(format!(
                    "{said}, which may mean lost; write active, or give --column status= to ignore it"
                ));
            }
            Status::InUse | Status::Unsaid => {}
        }
        let serial = Some(get("serial")).filter(|serial| !serial.is_empty());
        let serial = serial.map(|serial| field::serial(&cells::unformatted(serial))).transpose()?;
        let settings = Settings::of(get)?;
        let declared = Some(get("encoding")).filter(|name| !name.is_empty());
        let declared = declared.map(str::parse).transpose()?;
        let (seed, encoding) = seeds::decode(get("seed"), declared.or(self.encoding))?;
        if serial.as_ref().is_some_and(|serial| serial.as_str() == get("seed")) {
            return Err("the serial is the seed".into());
        }
        let length_tells = encoding == SeedEncoding::Hex || self.layout == Some(Layout::Janitor);
        let bytes = length_tells.then_some(seed.len());
        let algorithm = settings.algorithm(self.options, self.layout, bytes, note)?;
        let serial = match serial {
            Some(serial) => serial,
            None if self.header.has("serial") => return Err("the row has no serial".into()),
            None => {
                note("no column was found for serial, so each was made from its seed");
                field::derived_serial(&algorithm, &seed, "")
            }
        };
        let date = |what, field, end_of_day| {
            dates::time(what, cells::given_date(get(field)), end_of_day, self.order)
        };
        let token = TokenSpec {
            not_before: date("start date", "starts", false)?,
            not_after: date("expiry date", "expires", true)?,
            ..field::token(serial, algorithm, seed, &[get("manufacturer"), get("model")])
        };
        owned(token, get("user"))
    }
}
