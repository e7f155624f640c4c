use crate::{Folder, assert_refused, savings};
use lineal_formats::{read_profile, write_all_or_none, write_atomically, write_profile};
use lineal_profile::Profile;
use std::fs;

#[test]
fn a_profile_reads_back_in_any_encoding() {
    let profile = Profile { notes: "[{\"\\".repeat(50), ..Profile::with_loudspeakers(2) };
    let folder = Folder::new();
    write_profile(&folder.path("p.json"), &profile).unwrap();
    let json = fs::read_to_string(folder.path("p.json")).unwrap();
    for (name, bytes) in savings(&json).into_iter().take(9) {
        assert_eq!(
            read_profile(&folder.file("saved.json", bytes)).as_ref(),
            Ok(&profile),
            "{name}"
        );
    }
}

#[test]
fn deep_or_foreign_json_is_refused() {
    let folder = Folder::new();
    let deep = folder.file("deep.json", "[".repeat(1_000_000));
    assert_refused(read_profile(&deep), &["deep.json", "32 levels of nesting"]);
    assert_refused(read_profile(&folder.file("other.json", "{}")), &["other.json", "unreadable"]);
}

#[test]
fn several_files_are_all_written_or_none() {
    let folder = Folder::new();
    let (old, new) = (folder.file("old.txt", "old"), folder.path("new.txt"));
    let stray = folder.path("absent/stray.txt");
    let failed = write_all_or_none(&[(&old, "a"), (&new, "b"), (&stray, "c")]);
    assert_refused(failed, &["stray.txt", "folder does not exist"]);
    // A name this long fails only when the file is moved into place, after the others were.
    let long = folder.path(&"x".repeat(300));
    assert_refused(write_all_or_none(&[(&old, "a"), (&new, "b"), (&long, "c")]), &["xxx"]);
    assert_eq!(folder.names(), ["old.txt"]);
    assert_eq!(fs::read(&old).unwrap(), b"old");

    write_all_or_none(&[(&old, "a"), (&new, "b")]).unwrap();
    assert_eq!(folder.names(), ["new.txt", "old.txt"]);
    assert_eq!([fs::read(old).unwrap(), fs::read(new).unwrap()], [b"a", b"b"]);
}

#[test]
fn a_folder_or_a_read_only_file_is_not_replaced() {
    let folder = Folder::new();
    assert_refused(write_atomically(&folder.path(""), b"new"), &["folder"]);
    let path = folder.file("kept.txt", "old");
    let mut permissions = path.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();
    assert_refused(write_atomically(&path, b"new"), &["kept.txt", "read-only"]);
    assert_eq!(fs::read(path).unwrap(), b"old");
}

#[cfg(unix)]
#[test]
fn a_link_and_permissions_survive_a_write() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let (real, link) = (folder.file("real.txt", "old"), folder.path("link.txt"));
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    write_atomically(&link, b"new").unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&real).unwrap(), b"new");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn an_unwritable_name_or_one_given_twice_is_found_without_a_trace() {
    let folder = Folder::new();
    assert_eq!(lineal_formats::check_writable(&folder.path("new.txt")), Ok(()));
    assert_refused(lineal_formats::check_writable(&folder.path("no/new.txt")), &["does not exist"]);
    let twice = [(folder.path("a.txt"), "1"), (folder.path("./a.txt"), "2")];
    assert_refused(write_all_or_none(&twice), &["a.txt", "Two outputs"]);
    assert!(folder.names().is_empty());
}

#[cfg(windows)]
#[test]
fn a_file_that_is_open_elsewhere_is_waited_for_and_then_explained() {
    use std::os::windows::fs::OpenOptionsExt;
    let folder = Folder::new();
    let path = folder.file("held.txt", "old");
    let held = std::fs::File::options().read(true).share_mode(0).open(&path).unwrap();
    assert_refused(write_atomically(&path, b"new"), &["held.txt", "another program"]);
    let holder = std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_millis(50));
        drop(held);
    });
    write_atomically(&path, b"new").unwrap();
    holder.join().unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), b"new");
    assert_eq!(folder.names(), ["held.txt"]);
}
