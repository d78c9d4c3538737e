#!/usr/bin/env bash
# Checks the binding against Debian's hypre, and the build against altered copies of its headers.
set -euo pipefail
cd "$(dirname "$0")/.."
headers=/usr/include/hypre
prefix=$(mktemp -d)
trap 'rm -rf "$prefix"' EXIT

fail() {
    echo "$0: $1" >&2
    exit 1
}

# Makes the prefix look like an installation whose configuration has one more line.
install_with() {
    mkdir -p "$prefix/include" "$prefix/lib"
    cp "$headers"/*.h "$prefix/include"
    echo "$1" >> "$prefix/include/HYPRE_config.h"
    touch "$prefix/lib/libHYPRE.a"
}

build_is_refused_with() {
    if HYPRE_DIR=$prefix cargo check --workspace --features mpi 2> "$prefix/log"; then
        fail "the build should have been refused with \"$1\""
    fi
    grep -q "$1" "$prefix/log" || fail "the refusal does not say \"$1\": $(cat "$prefix/log")"
}

mpicc -fsyntax-only -I"$headers" tools/hypre_abi.c

build_is_refused_with "there is no HYPRE_config.h"
while read -r setting words; do
    install_with "#define HYPRE_$setting 1"
    build_is_refused_with "this hypre .*$words"
done << 'END'
BIGINT 64-bit integers
MIXEDINT 64-bit integers
SINGLE double precision
LONG_DOUBLE double precision
COMPLEX double precision
SEQUENTIAL without MPI
USING_GPU on a GPU
END

install_with "#define HYPRE_Init() HYPRE_Initialize()"
mpicc -c -I"$prefix/include" mmfem-runtime/src/mpi/hypre.c -o "$prefix/hypre.o"
called=$(nm -u "$prefix/hypre.o" | grep -o 'HYPRE_Init.*')
[ "$called" = HYPRE_Initialize ] || fail "hypre 2.29 and later would be started with $called"
echo "the binding fits hypre, and unsuitable installations are refused"
