//! The reasons for which input gives no flow. Each has a counter.

/// Declares [`Reason`], each with its name in metrics, what it skips, and its meaning.
macro_rules! reasons {
    ($($reason:ident: $name:literal, $skipped:literal, $meaning:literal;)*) => {
        /// Why a row, packet or exported record gave no flow.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Reason { $($reason),* }

        impl Reason {
            pub(crate) const ALL: [Self; [$($name),*].len()] = [$(Self::$reason),*];
            const TEXTS: [[&str; 3]; Self::ALL.len()] = [$([$name, $skipped, $meaning]),*];
        }
    };
}

reasons! {
    BadTime: "bad_time", "row", "not a valid date and time";
    BadAddress: "bad_address", "row", "not an IP address";
    BadName: "bad_name", "row", "not UTF-8 text of at most 1024 bytes (save the file as UTF-8)";
    BadNumber: "bad_number", "row", "not a plain number in range";
    BadJson: "bad_json", "row", "not one JSON object, at most 32 levels deep";
    MissingField: "missing_field", "row", "missing from the row";
    ExtraField: "extra_field", "row", "more fields than the header has";
    LineTooLong: "line_too_long", "row", "longer than 1 MiB";
    BadPacket: "bad_packet", "packet", "its headers are damaged, or cut off by the snap length";
    CutShort: "cut_short", "packet", "the file ends in the middle of it";
    UnsupportedLink: "unsupported_link", "packet", "its link type is not supported";
    Encrypted: "encrypted", "packet", "an encrypted 802.11 frame; decrypt the capture with `airdecap-ng`";
    BadDatagram: "bad_datagram", "data", "not readable as flow export";
    NoTemplate: "no_template", "data", "its template has not come";
    TemplateLimit: "template_limit", "data",
        "no room for another template or sampling rate; raise export.max_templates, or restrict export.exporters";
    ExporterRefused: "exporter_refused", "datagram", "from an exporter that is not allowed";
    NotIp: "not_ip", "row", "not an IP flow";
    Repeated: "repeated", "row", "it tells again what other rows tell";
    Comment: "comment", "row", "a comment, title or summary";
}

impl Reason {
    /// The name in metrics and summaries.
    pub(crate) fn name(self) -> &'static str {
        Self::TEXTS[self as usize][0]
    }

    pub(crate) fn skipped(self) -> &'static str {
        Self::TEXTS[self as usize][1]
    }

    pub(crate) fn meaning(self) -> &'static str {
        Self::TEXTS[self as usize][2]
    }

    /// Sound input about something else, such as ARP, is counted but is no error.
    pub(crate) fn is_error(self) -> bool {
        !matches!(self, Self::NotIp | Self::Repeated | Self::Comment)
    }
}
