//! What `-o` does to the file that it names.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use crate::support::*;

fn fitted() -> Folder {
    let folder = Folder::with("1 1:1\n0 1:2\n");
    folder.fit("-c 100");
    folder
}

#[test]
fn an_open_descriptor_is_appended_to() {
    let folder = fitted();
    for way in ["/dev/stdout >> log", "/dev/fd/3 3>> log", "out >> log"] {
        folder
            .write("log", "old\n")
            .shell(&format!("ln -sf /dev/stdout out; $0 predict model data -o {way}"))
            .ok();
        assert_eq!(folder.read("log"), "old\n1\n0\n");
    }
    folder.shell("(echo old; $0 fit data -c 100 --quiet -o /dev/stdout; echo new) > log").ok();
    assert_eq!(folder.read("log"), format!("old\n{}new\n", folder.read("model")));
}

#[test]
fn links_stay_links() {
    let folder = fitted();
    fs::create_dir(folder.path("store")).unwrap();
    folder.write("store/old", "old").write("one", "a longer text than the new one");
    for (link, target) in [
        ("link", "store/old"),
        ("dangling", "store/next"),
        ("store/next", "new"),
        ("circle", "circle"),
        ("input", "data"),
    ] {
        symlink(target, folder.path(link)).unwrap();
    }
    fs::hard_link(folder.path("one"), folder.path("twin")).unwrap();
    for (named, written) in [("link", "store/old"), ("dangling", "store/new"), ("one", "twin")] {
        folder.run(&format!("predict model data -o {named}")).ok();
        assert_eq!([folder.read(named), folder.read(written)], ["1\n0\n"; 2]);
        assert_eq!(folder.path(named).is_symlink(), named != "one");
    }
    folder.run("fit data -o circle").fails(1, "circle");
    folder.run("fit data -o input").fails(1, "would replace");
}

#[test]
fn the_owner_and_the_permissions_stay() {
    let (folder, facts) = (fitted(), |file: fs::Metadata| (file.uid(), file.gid(), file.mode()));
    fs::set_permissions(folder.path("model"), fs::Permissions::from_mode(0o640)).unwrap();
    // Only root may give a file away.
    let _ = chown(folder.path("model"), Some(4321), Some(4321));
    let (before, old) = (facts(folder.path("model").metadata().unwrap()), folder.json("model"));
    assert_ne!(folder.fit(""), old);
    assert_eq!(facts(folder.path("model").metadata().unwrap()), before);
}

#[test]
#[cfg(target_os = "linux")]
fn an_access_list_stays_and_none_is_gained() {
    // As Linux stores one: the owner, one more user, the group, the mask and the others.
    let entry = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    let entries = [(1, 6, !0), (2, 6, 4321), (4, 0, !0), (16, 6, !0), (32, 0, !0)].map(entry);
    let (folder, list, name) =
        (fitted(), [vec![2, 0, 0, 0], entries.concat()].concat(), "system.posix_acl_access");
    folder.write("plain", "");
    if let Err(error) = xattr::set(folder.path("model"), name, &list) {
        return assert_eq!(error.kind(), std::io::ErrorKind::Unsupported);
    }
    xattr::set(folder.path(""), "system.posix_acl_default", &list).unwrap();
    for (file, expected) in [("model", Some(list)), ("plain", None)] {
        folder.run(&format!("fit data -o {file}")).ok();
        assert_eq!(xattr::get(folder.path(file), name).unwrap(), expected);
    }
}
