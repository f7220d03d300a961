//! Packed sources: the `.o0` and `.o1` files in which a course hands out a C0 or C1 library.
//!
//! Despite its name, such a file holds no machine code. It is a gzipped tar of one source, which is
//! compiled in its place. It is unpacked in memory only.

use std::io::{self, Read};
use std::path::{Component, Path};

use anyhow::{Result, bail};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use tar::{Archive, Builder, Header};

use super::{MAX_FILE_BYTES, has_extension};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

pub fn is_packed(path: &Path) -> bool {
    has_extension(path, &["o0", "o1"])
}

/// Packs a source under the last part of its path. The same name and source give the same bytes.
pub fn pack(path: &Path, source: &[u8]) -> io::Result<Vec<u8>> {
    let name = path.file_name().unwrap_or_default();
    let mut header = Header::new_gnu();
    header.set_size(source.len() as u64);
    header.set_mode(0o644);
    let mut archive = Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    archive.append_data(&mut header, name, source)?;
    archive.into_inner()?.finish()
}

/// The bytes of the one source. The error says what is wrong with "it", the packed file.
pub(super) fn unpack(packed: &[u8]) -> Result<Vec<u8>> {
    let tar = gunzip(packed)?;
    let Ok(members) = members(&tar) else {
        bail!("it is damaged: what it holds is not a whole tar archive");
    };
    if let Some(odd) = members.iter().find(|member| !member.has_plain_name()) {
        bail!(
            "it has a member named {:?}, which is no path within the archive",
            odd.name
        );
    }
    let mut sources = members.into_iter().filter(Member::is_source);
    match (sources.next(), sources.next()) {
        (None, _) => bail!("it holds no .c0 or .c1 source"),
        (Some(first), Some(second)) => bail!(
            "it must hold one source, but has both {:?} and {:?}",
            first.name,
            second.name
        ),
        (Some(Member { name, bytes }), None) => match bytes {
            Some(bytes) => Ok(bytes),
            None => bail!("its member {name:?} is not a regular file"),
        },
    }
}

fn gunzip(packed: &[u8]) -> Result<Vec<u8>> {
    if !packed.starts_with(&GZIP_MAGIC) {
        bail!("it is not a gzipped tar of a source, as `cc0 -g` makes");
    }
    let mut tar = Vec::new();
    let mut bounded = GzDecoder::new(packed).take(MAX_FILE_BYTES + 1);
    if bounded.read_to_end(&mut tar).is_err() {
        bail!("it is damaged: its compressed data is cut short or corrupt");
    }
    if tar.len() as u64 > MAX_FILE_BYTES {
        bail!("it unpacks to more than {} MiB", MAX_FILE_BYTES >> 20);
    }
    Ok(tar)
}

struct Member {
    name: String,
    /// `None` for a folder, a link or anything else but a regular file.
    bytes: Option<Vec<u8>>,
}

impl Member {
    fn has_plain_name(&self) -> bool {
        let mut components = Path::new(&self.name).components();
        !self.name.contains(char::is_control)
            && components.all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
    }

    /// The tar of macOS stores a file's attributes beside it, as `._NAME`.
    fn is_source(&self) -> bool {
        let file_name = self.name.rsplit('/').next().unwrap_or_default();
        has_extension(Path::new(file_name), &["c0", "c1"]) && !file_name.starts_with("._")
    }
}

fn members(tar: &[u8]) -> io::Result<Vec<Member>> {
    let mut members = Vec::new();
    for entry in Archive::new(tar).entries()? {
        let mut entry = entry?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let mut bytes = None;
        if entry.header().entry_type().is_file() {
            entry.read_to_end(bytes.insert(Vec::new()))?;
        }
        members.push(Member { name, bytes });
    }
    Ok(members)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use tar::EntryType;

    use super::{Builder, Compression, GzEncoder, Header, MAX_FILE_BYTES, pack, unpack};

    const TEXT: &[u8] = b"int f();\n";

    /// Writes each name as it is, which `Header::set_path` would refuse for some.
    fn tar(members: &[(&str, EntryType)]) -> Vec<u8> {
        let mut archive = Builder::new(Vec::new());
        for &(name, kind) in members {
            let contents = if kind.is_file() { TEXT } else { b"" };
            let mut header = Header::new_gnu();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.set_entry_type(kind);
            header.set_size(contents.len() as u64);
            header.set_cksum();
            archive.append(&header, contents).unwrap();
        }
        archive.into_inner().unwrap()
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    fn of_files(names: &[&str]) -> Vec<u8> {
        let members: Vec<_> = names
            .iter()
            .map(|&name| (name, EntryType::Regular))
            .collect();
        gzip(&tar(&members))
    }

    #[test]
    fn the_source_is_found_among_folders_and_attributes() {
        let members = [
            ("./lib/", EntryType::Directory),
            ("./lib/._stack.c1", EntryType::Regular),
            ("./lib/stack.c1", EntryType::Regular),
        ];
        assert_eq!(unpack(&gzip(&tar(&members))).unwrap(), TEXT);
    }

    #[test]
    fn each_fault_of_an_archive_is_named() {
        let cut_tar = &tar(&[("a.c0", EntryType::Regular)])[..515];
        let link = tar(&[("a.c0", EntryType::Symlink)]);
        let bomb = vec![0; MAX_FILE_BYTES as usize + 1];
        for (packed, phrase) in [
            (TEXT.to_vec(), "not a gzipped tar"),
            (gzip(TEXT), "not a whole tar"),
            (gzip(cut_tar), "not a whole tar"),
            (gzip(&link), "not a regular file"),
            (gzip(&bomb), "more than 64 MiB"),
            (of_files(&["notes.txt"]), "no .c0 or .c1"),
            (of_files(&["a.c0", "b.c1"]), r#"both "a.c0" and "b.c1""#),
            (of_files(&["../a.c0"]), "no path within"),
            (of_files(&["/a.c0"]), "no path within"),
            (of_files(&["a\x1b.c0"]), r#""a\u{1b}.c0""#),
        ] {
            let message = unpack(&packed).unwrap_err().to_string();
            assert!(message.contains(phrase), "{phrase}: {message}");
        }
    }

    #[test]
    fn damage_anywhere_never_gives_another_source() {
        let packed = pack("a.c0".as_ref(), TEXT).unwrap();
        assert_eq!(unpack(&packed).unwrap(), TEXT);
        for position in 0..packed.len() {
            assert!(unpack(&packed[..position]).is_err(), "cut at {position}");
            let mut damaged = packed.clone();
            damaged[position] ^= 0x10;
            if let Ok(source) = unpack(&damaged) {
                assert_eq!(source, TEXT, "damage at {position}");
            }
        }
    }
}
