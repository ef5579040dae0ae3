//! Reads the built-in table.

use super::{DataType, Definition, Labels};

const TABLE: &str = include_str!("avps.txt");

fn rows() -> impl Iterator<Item = &'static str> {
    TABLE.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

pub(super) fn definitions() -> impl Iterator<Item = Definition> {
    let mut vendor = 0;
    rows().filter_map(move |row| match row.strip_prefix("vendor ") {
        Some(number) => {
            vendor = number.parse().ok()?;
            None
        }
        None => definition(vendor, row),
    })
}

fn definition(vendor: u32, row: &'static str) -> Option<Definition> {
    let mut words = row.split_ascii_whitespace();
    let (code, name, kind) = (words.next()?.parse().ok()?, words.next()?, words.next()?);
    let mut labels = match kind {
        "result" => Labels::results(false),
        "experimental" => Labels::results(true),
        "application" => Labels::applications(),
        "vendor" => Labels::vendors(),
        _ => Labels::default(),
    };
    let mut secret = false;
    for word in words {
        match word.split_once('=') {
            Some((number, label)) => labels.0.push((number.parse().ok()?, label.into())),
            None if word == "secret" => secret = true,
            None => return None,
        }
    }
    Some(Definition { vendor, code, name: name.into(), kind: kind_named(kind)?, secret, labels })
}

fn kind_named(word: &str) -> Option<DataType> {
    Some(match word {
        "group" => DataType::Group,
        "bytes" => DataType::Bytes,
        "text" => DataType::Text,
        "u32" | "result" | "experimental" | "application" | "vendor" => DataType::Unsigned32,
        "u64" => DataType::Unsigned64,
        "i32" => DataType::Integer32,
        "i64" => DataType::Integer64,
        "f32" => DataType::Float32,
        "f64" => DataType::Float64,
        "bits32" => DataType::Bits32,
        "bits64" => DataType::Bits64,
        "time" => DataType::Time,
        "address" => DataType::Address,
        "prefix" => DataType::Prefix,
        "plmn" => DataType::Plmn,
        "area" => DataType::Area,
        "tbcd" => DataType::Tbcd,
        "location" => DataType::Location,
        "zone" => DataType::TimeZone,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_read_and_no_code_comes_twice() {
        let codes: Vec<_> = definitions().map(|avp| (avp.vendor, avp.code)).collect();
        assert_eq!(codes.len(), rows().filter(|row| !row.starts_with("vendor ")).count());
        assert!(codes.is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn each_promised_interface_is_there() {
        let samples = [
            ("base", "Origin-State-Id"),
            ("credit control", "Subscription-Id-Extension"),
            ("accounting", "Accounting-Record-Type"),
            ("NASREQ", "NAS-Filter-Rule"),
            ("EAP", "EAP-Master-Session-Key"),
            ("DOIC", "OC-Maximum-Rate"),
            ("load", "Load-Value"),
            ("DRMP", "DRMP"),
            ("S6a", "APN-Configuration"),
            ("S13", "Equipment-Status"),
            ("Cx", "SIP-Auth-Data-Item"),
            ("Sh", "Data-Reference"),
            ("Gx", "Charging-Rule-Install"),
            ("Rx", "Media-Sub-Component"),
            ("Gy", "3GPP-OC-Specific-Reduction"),
            ("Rf", "IMS-Information"),
            ("SWx", "Non-3GPP-User-Data"),
            ("S6b", "DER-S6b-Flags"),
            ("Sy", "Policy-Counter-Status-Report"),
        ];
        for (interface, name) in samples {
            assert!(definitions().any(|avp| avp.name == name), "{interface} lacks {name}");
        }
    }
}
