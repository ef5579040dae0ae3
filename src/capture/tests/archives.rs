//! Archives read as their folders do.

use super::*;
use crate::limits;

type Files = Vec<(String, Vec<u8>)>;

fn tar(files: &Files) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(files: &Files) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, bytes) in files {
        let file =
            archive.new_file(name.as_str()).compression_method(rawzip::CompressionMethod::DEFLATE);
        let (mut entry, config) = file.start().unwrap();
        let mut writer = config
            .wrap(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::fast()));
        writer.write_all(bytes).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

fn alone(name: &str, bytes: Vec<u8>) -> Files {
    vec![(name.into(), bytes)]
}

/// Two probes' rotations, out of order and compressed in every way, with a hidden file.
fn rotation() -> Files {
    let file = |index: usize| {
        let part: Vec<_> =
            packets(60).into_iter().skip(index / 2 * 10 + index % 2).step_by(2).take(5).collect();
        (
            format!("{}/x.pcap{index}", "long".repeat(30)),
            COMPRESSIONS[index % 6](&file::pcap(1, &part)),
        )
    };
    (0..12).map(|index| file(index * 7 % 12)).chain(alone("__MACOSX/._x", vec![0; 9])).collect()
}

fn from_file(bytes: &[u8]) -> Result<(Vec<Packet>, Vec<String>), String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a"), bytes).unwrap();
    let capture = Capture::open(&[CapturePath::new(folder.path().join("a"), Time::ZERO)]);
    let read = capture.map(drain).map_err(|error| error.to_string());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    read
}

#[test]
fn zip_and_tar_are_read_from_a_file_or_a_pipe_however_they_are_packed() {
    let (tarred, zipped) = (tar(&rotation()), zip(&rotation()));
    let nested = [
        zip(&alone("a.tgz", gzip(&tarred))),
        gzip(&tar(&alone("a.zip", zipped.clone()))),
        zip(&alone("a.zip", zipped.clone())),
    ];
    let packed = COMPRESSIONS.iter().flat_map(|compress| [compress(&tarred), compress(&zipped)]);
    for (index, archive) in packed.chain(nested).enumerate() {
        assert_eq!(from_file(&archive), Ok((packets(60), vec![])), "{index}");
        assert_eq!(drain(open(&archive)), (packets(60), vec![]), "{index}");
    }
    let names = open(&zipped).summary().files;
    assert!(names[2].starts_with("test/long") && names[2].ends_with("/x.pcap2"), "{names:?}");
}

#[test]
fn what_is_no_capture_is_passed_over_and_a_cut_tar_is_read_as_far_as_it_goes() {
    let pasted = hex::encode(crate::testing::wire::request(1)).into_bytes();
    let files = [
        alone("x", file::pcap(1, &packets(40))),
        alone("notes", pasted),
        alone("y", vec![0; 3000]),
    ]
    .concat();
    let (read, warnings) = from_file(&zip(&files)).unwrap();
    assert_eq!((read, warnings.len()), (packets(40), 2), "{warnings:?}");
    let (read, warnings) = from_file(&tar(&files)[..2000]).unwrap();
    assert!(
        read.len() > 10 && warnings.iter().all(|warning| warning.contains("cut short")),
        "{warnings:?}"
    );
    assert!(from_file(&zip(&files)[..200]).unwrap_err().contains("zip -FF"));
    assert!(from_file(&zip(&files[2..].to_vec())).unwrap_err().contains("holds no capture ("));
}

#[test]
fn nesting_and_expansion_have_limits() {
    let nested =
        |depth| (0..depth).fold(file::pcap(1, &packets(2)), |inner, _| zip(&alone("a", inner)));
    assert_eq!(from_file(&nested(limits::ARCHIVE_DEPTH)), Ok((packets(2), vec![])));
    assert!(
        from_file(&nested(limits::ARCHIVE_DEPTH + 1))
            .unwrap_err()
            .contains("nested over the limit of 4")
    );
    let mut header = tar::Header::new_gnu();
    header.set_path("zeros").unwrap();
    header.set_size(1 << 40);
    header.set_cksum();
    assert!(from_file(&gzip(header.as_bytes())).unwrap_err().contains("1000 times its size"));
}
