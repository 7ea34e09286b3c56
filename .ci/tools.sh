# Functions that install what a script lacks. Source this file.

as_root() {
    if [[ $(id -u) == 0 ]]; then "$@"; else sudo "$@"; fi
}

# debian_packages NAME...
debian_packages() {
    local missing=() package
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-remove --no-install-recommends "${missing[@]}" >/dev/null
    fi
}

# Defines `emulate BOARD IMAGE`, which runs an image under QEMU with the timer counting instructions.
install_qemu() {
    local folder
    folder=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)/target/qemu
    qemu=$(command -v qemu-system-arm || echo "$folder/usr/bin/qemu-system-arm")
    if [[ ! -x $qemu ]]; then
        # Installing the package could remove a newer qemu-utils, so it is only unpacked.
        as_root apt-get update -qq
        mkdir -p "$folder"
        (cd "$folder" && apt-get download -qq qemu-system-arm && dpkg -x qemu-system-arm_*.deb .)
    fi
    if ! "$qemu" --version >/dev/null 2>&1; then
        debian_packages libfdt1 libcapstone4 libpmem1 librdmacm1 libibverbs1 libslirp0 libvdeplug2 libpixman-1-0
    fi
    emulate() {
        timeout 300 "$qemu" -machine "$1" -nographic -nic none -icount shift=0 \
            -semihosting-config enable=on,target=native -kernel "$2" </dev/null
    }
}

# python_environment FOLDER PIP-ARGUMENT...
python_environment() {
    local folder=$1
    shift
    if [[ ! -x $folder/bin/pip ]]; then
        python3 -c 'import ensurepip' 2>/dev/null || debian_packages python3-venv
        python3 -m venv "$folder"
    fi
    "$folder/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# copy_build FOLDER CRATE...
# Starts a build folder as a copy of the workspace's, if there is one. With the options that it leaves in $profile,
# cargo reuses the dependencies there, and leaves our own crates and the named ones unoptimised.
copy_build() {
    local root
    root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
    if [[ -d $root/target/debug && ! -d $1 ]]; then
        mkdir -p "$1/debug"
        cp -a "$root"/target/debug/{.fingerprint,build,deps} "$1/debug"
    fi
    mkdir -p "$1"
    {
        sed -n '/^\[profile.dev\]/,/^# faer/p' "$root/Cargo.toml" | grep -v '^\(criterion\|proptest\|regex\)'
        printf '%s.opt-level = 0\n' pastur pastur-kernel pastur-parallel "${@:2}"
    } >"$1/profile.toml"
    profile="--profile dev --config $1/profile.toml"
    export CARGO_TARGET_DIR=$1
}
