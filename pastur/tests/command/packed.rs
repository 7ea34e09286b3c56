//! Compressed files and SciPy's archives: sound, damaged, and grown past the limit.

use std::io::{Cursor, Write};

use crate::support::*;

/// The fixtures hold these rows, as `bzip2`, `xz` and `scipy.sparse.save_npz` wrote them.
const CLEAN: &str = "1 1:0.5 3:2\n-1 2:1\n-1\n1 1:1.5 2:-1\n";
const BZIP2: &[u8] = include_bytes!("../fixtures/clean.bz2");
const XZ: &[u8] = include_bytes!("../fixtures/clean.xz");
const ARCHIVES: [&[u8]; 3] = [
    include_bytes!("../fixtures/csr.npz"),
    include_bytes!("../fixtures/csc.npz"),
    include_bytes!("../fixtures/coo.npz"),
];

fn labelled(data: &[u8]) -> Folder {
    let folder = Folder::with(data);
    folder.write("y", npy("|i1", false, "4,", [1, 255, 255, 1]));
    folder
}

fn archive(members: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(&bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A COO matrix of this shape, with ones at these places.
fn ones(shape: [i64; 2], rows: &[i64], columns: &[i64]) -> Vec<u8> {
    let list = |list: &[i64]| {
        npy("<i8", false, &format!("{},", list.len()), list.iter().flat_map(|x| x.to_le_bytes()))
    };
    let members = [
        ("row", list(rows)),
        ("col", list(columns)),
        ("format", npy("|S3", false, "", *b"coo")),
        ("shape", list(&shape)),
        ("data", list(&vec![1; rows.len()])),
    ];
    archive(members.map(|(name, bytes)| (name.into(), bytes)))
}

#[test]
fn every_packing_gives_the_model_of_the_plain_file() {
    let (once, twice) = (Folder::with(CLEAN).fit(""), Folder::with(CLEAN.repeat(2)).fit(""));
    for packed in [&gzip(CLEAN.as_bytes())[..], BZIP2, XZ] {
        assert_eq!(Folder::with(packed).fit(""), once);
        assert_eq!(Folder::with([packed, &[0; 1024]].concat()).fit(""), once);
        assert_eq!(Folder::with(packed.repeat(2)).fit(""), twice);
        Folder::with([packed, b"more"].concat()).run("fit data").fails(1, "damaged");
    }
    for archive in ARCHIVES {
        let folder = labelled(archive);
        assert_eq!(folder.fit("--labels y"), once);
        folder.shell("cat data | $0 predict model - --labels y").ok().says("accuracy");
    }
}

#[test]
fn entries_of_one_place_are_added_as_scipy_does() {
    let model = labelled(&ones([4, 2], &[3, 0, 1, 3], &[0, 0, 1, 0])).fit("--labels y");
    assert_eq!(model, Folder::with("1 1:1\n-1 2:1\n-1\n1 1:2\n").fit(""));
}

#[test]
fn no_changed_bit_gives_other_data() {
    let array = npy("|i1", false, "4, 2", [1, 2, 3, 4, 5, 6, 7, 8]);
    let read = |bytes: &[u8]| {
        pastur::Dataset::from_bytes(bytes, &pastur::ReadOptions::new()).map(|data| data.fingerprint())
    };
    for packed in [&gzip(&array)[..], &gzip(CLEAN.as_bytes()), BZIP2, XZ, ARCHIVES[0], ARCHIVES[2]] {
        let sound = read(packed).unwrap();
        for bit in 0..8 * packed.len() {
            let mut bytes = packed.to_vec();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(read(&bytes).unwrap_or(sound), sound, "bit {bit}");
        }
        assert!((12..packed.len()).all(|length| read(&packed[..length]).is_err()));
    }
}

#[test]
fn a_wrong_checksum_is_found_in_labels_and_by_every_shard() {
    let spoilt = |bytes: Vec<u8>| {
        let mut packed = gzip(&bytes);
        let checksum = packed.len() - 8;
        packed[checksum] ^= 1;
        packed
    };
    let (x, y) = (npy("|u1", false, "90000, 1", [1; 90_000]), npy("|u1", false, "90000,", [1; 90_000]));
    for [x, y] in [[spoilt(x.clone()), y.clone()], [x, spoilt(y)]] {
        let folder = Folder::with(x);
        folder.write("y", y).run("fit data --labels y").fails(1, "gzip stream is damaged");
        let options = pastur::ReadOptions::new().labels(folder.path("y")).shard(0, 9);
        assert!(pastur::Dataset::read(folder.path("data"), &options).is_err());
    }
}

#[cfg(unix)]
#[test]
fn what_passes_a_limit_is_refused_in_little_memory() {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
    bzip2.write_all(&vec![b'\n'; 8 << 20]).unwrap();
    // The byte that gives the dictionary's size, and then the checksum of the block's header.
    let (mut greedy, mut checksum) = (XZ.to_vec(), flate2::Crc::new());
    let end = 12 + 4 * usize::from(greedy[12]);
    let size = 14 + greedy[12..end].windows(2).position(|filter| filter == [0x21, 1]).unwrap();
    greedy[size] = 39;
    checksum.update(&greedy[12..end]);
    greedy[end..end + 4].copy_from_slice(&checksum.sum().to_le_bytes());
    let cases = [
        (bzip2.finish().unwrap().repeat(1000), "bzip2 stream grows over 200 times"),
        (include_bytes!("../fixtures/lines.xz").repeat(1000), "xz stream grows over 200 times"),
        (greedy, "dictionary above the limit of 256 MiB"),
        (archive([("data".into(), vec![0; 70 << 20])]), "archive grows over 200 times"),
        (archive((0..65).map(|name| (name.to_string(), Vec::new()))), "over 64 files"),
        (ones([1 << 31, 2], &[], &[]), "archive grows over 200 times"),
        (ones([4, 1 << 31], &[], &[]), "the limits are"),
        (ones([4, 2], &[4], &[0]), "entry 1 is no index"),
        (archive([("x".into(), npy("|u1", false, "1,", [1]))]), "save each array by itself"),
    ];
    for (bytes, message) in cases {
        Folder::with(bytes).shell("ulimit -v 700000; exec $0 fit data --threads 1").fails(1, message);
    }
}
