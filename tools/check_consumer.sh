#!/usr/bin/env bash
# Runs the README's program, with its profile, in a new crate outside the checkout that depends on mmfem alone.
# Usage: check_consumer.sh git|packages. Both take the last commit.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
crate=$(mktemp -d)
trap 'rm -rf "$crate"' EXIT
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")

# The README's first block of code in a language.
block() {
    awk -v fence='```'"$1" '$0 == fence { inside = 1; next } inside && /^```/ { exit } inside' "$root/README.md"
}

mkdir "$crate/src"
block rust > "$crate/src/main.rs"
# A dependency that lets numbers be compared with a type of its own would make this ambiguous.
echo 'const _: fn(&[usize], &[f64]) -> bool = |n, x| n[0] == n.iter().sum() && x[0] == x.iter().sum();' >> "$crate/src/main.rs"
{
    printf '[package]\nname = "consumer"\nversion = "0.0.0"\nedition = "2024"\n\n'
    block toml | sed -n '/^\[profile/,$p' | grep .
    printf '\n[dependencies]\n'
} > "$crate/Cargo.toml"
case "$1" in
git)
    echo "mmfem = { git = \"file://$root\" }" >> "$crate/Cargo.toml"
    ;;
packages)
    # Building the consumer verifies the packages.
    (cd "$root" && cargo package --workspace --no-verify)
    printf 'mmfem = "%s"\n\n[patch.crates-io]\n' "$version" >> "$crate/Cargo.toml"
    for name in mmfem mmfem-element mmfem-linalg mmfem-macros mmfem-runtime; do
        tar -xzf "$root/target/package/$name-$version.crate" -C "$crate"
        echo "$name = { path = \"$name-$version\" }" >> "$crate/Cargo.toml"
    done
    ;;
*)
    echo "usage: $0 git|packages" >&2
    exit 1
    ;;
esac

cd "$crate"
CARGO_TARGET_DIR="$root/target/consumer" cargo run --quiet
test -s out/plate.vtu && test -s out/plate.png
