//! Damaged checkpoints are refused by cause, or load just what was written.

use std::io::Write;

use mmfem::prelude::*;
use mmfem::{Checkpoint, CheckpointFault};
use rawzip::{ZipArchive, ZipArchiveWriter};
use toml::Value;

use super::{assortment, bytes_of, read_bytes};

fn fault<const D: usize>(bytes: &[u8]) -> CheckpointFault {
    match read_bytes::<D>(bytes) {
        Err(Error::Checkpoint { fault, .. }) => fault,
        other => panic!("{other:?}"),
    }
}

struct Entry {
    name: String,
    data: Vec<u8>,
}

/// The manifest comes first.
fn entries(bytes: &[u8]) -> Vec<Entry> {
    let zip = ZipArchive::from_slice(bytes).unwrap();
    let entry = |record: rawzip::ZipFileHeaderRecord<'_>| Entry {
        name: String::from_utf8(record.file_path().as_ref().to_vec()).unwrap(),
        data: zip.get_entry(record.wayfinder()).unwrap().data().to_vec(),
    };
    zip.entries().map(|record| entry(record.unwrap())).collect()
}

/// An archive whose checksums fit the entries, whatever has been done to those.
fn sealed(entries: &[Entry]) -> Vec<u8> {
    let mut zip = ZipArchiveWriter::new(Vec::new());
    for Entry { name, data } in entries {
        let (mut entry, config) = zip.new_file(name.as_str()).start().unwrap();
        let mut writer = config.wrap(&mut entry);
        writer.write_all(data).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    zip.finish().unwrap()
}

fn with_manifest(bytes: &[u8], change: impl FnOnce(&mut Value)) -> Vec<u8> {
    let mut entries = entries(bytes);
    let mut manifest = Value::Table(toml::from_slice(&entries[0].data).unwrap());
    change(&mut manifest);
    entries[0].data = toml::to_string(&manifest).unwrap().into_bytes();
    sealed(&entries)
}

#[test]
fn each_kind_of_bad_file_is_refused_by_its_cause() -> Result<()> {
    let bytes = bytes_of(&assortment()?)?;
    for length in (0..bytes.len()).step_by(13).chain(bytes.len() - 30..bytes.len()) {
        assert_eq!(fault::<2>(&bytes[..length]), CheckpointFault::Truncated, "at {length}");
    }
    assert_eq!(fault::<2>(b"$MeshFormat\n4.1 0 8\n"), CheckpointFault::NotACheckpoint);
    assert_eq!(fault::<2>(&sealed(&entries(&bytes)[1..])), CheckpointFault::NotACheckpoint);
    assert!(matches!(fault::<3>(&bytes), CheckpointFault::WrongDimension { found: 2, expected: 3, .. }));
    let newer = with_manifest(&bytes, |manifest| *manifest = toml::toml! { version = 2 }.into());
    assert!(matches!(fault::<2>(&newer), CheckpointFault::Newer { version: 2, supported: 1, .. }));
    let mut flipped = bytes.clone();
    flipped[100] ^= 1;
    assert!(
        matches!(fault::<2>(&flipped), CheckpointFault::Corrupt { reason, .. } if reason.contains("checksum"))
    );

    let mut boastful = entries(&bytes);
    let header =
        String::from_utf8_lossy(&boastful[1].data[10..128]).replace("'shape': (", "'shape': (99999999999");
    boastful[1].data[10..127].copy_from_slice(&header.as_bytes()[..117]);
    assert!(
        matches!(fault::<2>(&sealed(&boastful)), CheckpointFault::Corrupt { reason, .. } if reason.contains("no whole array"))
    );
    Ok(())
}

/// Flips bits, overwrites, drops, repeats or moves some bytes.
fn damage(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let length = random.usize(1..=16).min(bytes.len());
    let start = random.usize(..=bytes.len() - length);
    let stretch = start..start + length;
    match random.u8(..6) {
        0 => bytes[stretch].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
        1 => random.fill(&mut bytes[stretch]),
        2 => bytes[stretch].fill(if random.bool() { 0 } else { 255 }),
        3 => drop(bytes.drain(stretch)),
        4 => drop(bytes.splice(start..start, bytes[stretch].to_vec())),
        _ => {
            let target = random.usize(..=bytes.len() - length);
            bytes.copy_within(stretch, target);
        }
    }
}

#[test]
fn no_damage_to_the_file_loads_other_contents() -> Result<()> {
    let bytes = bytes_of(&assortment()?)?;
    let mut refused = 0;
    for seed in 0..4000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut damaged = bytes.clone();
        // Every other file is damaged in its directory, which no checksum covers.
        let mut end = damaged.split_off(if seed % 2 == 0 { 0 } else { bytes.len() - 1500 });
        (0..random.usize(1..=3)).for_each(|_| damage(&mut end, &mut random));
        damaged.append(&mut end);
        match read_bytes::<2>(&damaged) {
            Ok(loaded) => assert!(bytes_of(&loaded)? == bytes, "seed {seed}"),
            Err(Error::Checkpoint { .. }) => refused += 1,
            Err(other) => panic!("seed {seed}: {other}"),
        }
    }
    println!("{refused} of 4000 are refused");
    assert!(refused > 3000);
    Ok(())
}

/// Puts something else in the place of one leaf, or drops or repeats an entry of a list.
fn falsify(value: &mut Value, random: &mut fastrand::Rng) {
    match value {
        Value::Table(fields) if !fields.is_empty() => {
            let position = random.usize(..fields.len());
            falsify(fields.iter_mut().nth(position).unwrap().1, random)
        }
        Value::Array(items) if !items.is_empty() => {
            let position = random.usize(..items.len());
            match random.u8(..8) {
                0 => drop(items.remove(position)),
                1 => items.push(items[position].clone()),
                _ => falsify(&mut items[position], random),
            }
        }
        Value::String(text) if text.starts_with("array") => *text = format!("array{}", random.u8(..30)),
        Value::String(text) => {
            *text =
                ["", "Global", "VectorDiscontinuousLagrange", "top", "inner"][random.usize(..5)].to_owned()
        }
        _ => {
            *value = match random.bool() {
                true => [random.i64(0..6), random.i64(0..6), i64::MAX, -1][random.usize(..4)].into(),
                false => [0.0, 1e300, f64::INFINITY, f64::NAN][random.usize(..4)].into(),
            }
        }
    }
}

/// Such a file may be another valid checkpoint, which must then be whole enough to be written again.
#[test]
fn no_false_contents_under_true_checksums_cause_a_panic() -> Result<()> {
    let bytes = bytes_of(&assortment()?)?;
    let mut refused = 0;
    for seed in 0..4000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let falsified = if seed % 2 == 0 {
            with_manifest(&bytes, |manifest| falsify(manifest, &mut random))
        } else {
            let mut entries = entries(&bytes);
            let position = random.usize(1..entries.len());
            let mut data = entries[position].data.split_off(128);
            damage(&mut data, &mut random);
            entries[position].data.append(&mut data);
            sealed(&entries)
        };
        match read_bytes::<2>(&falsified) {
            Ok(loaded) => drop::<Checkpoint<2>>(read_bytes(&bytes_of(&loaded)?)?),
            Err(Error::Checkpoint { .. }) => refused += 1,
            Err(other) => panic!("seed {seed}: {other}"),
        }
    }
    println!("{refused} of 4000 are refused");
    assert!(refused > 2000);
    Ok(())
}
