#!/bin/sh
# usage: install.sh install|uninstall vouch|vouch-web...
# With DESTDIR it only lays out files. Without, it also makes the account and starts the daemon.
set -eu
cd "$(dirname "$0")/.."
umask 022

DESTDIR=${DESTDIR:-}
PREFIX=${PREFIX:-/usr/local}
BINARIES=${BINARIES:-target/release}
UNITDIR=${UNITDIR:-$PREFIX/lib/systemd/system}
# The bus reads no policy from other prefixes.
case $PREFIX in
/usr) DBUSDIR=/usr/share/dbus-1/system.d ;;
*) DBUSDIR=/etc/dbus-1/system.d ;;
esac

die() {
    echo "$action: $*" >&2
    exit 1
}

# libpam looks in one folder, whatever the prefix: the one that holds its own modules.
find_pam_dir() {
    for dir in /usr/lib/"$(uname -m)"-linux-*/security /usr/lib64/security /lib64/security \
        /usr/lib/*/security /lib/*/security /usr/lib/security /lib/security; do
        if [ -e "$dir/pam_permit.so" ]; then
            echo "$dir"
            return
        fi
    done
    die "found no folder with pam_permit.so; name the folder of PAM modules with PAMDIR="
}

common_account_stack() {
    if [ -e /etc/pam.d/system-auth ]; then echo system-auth; else echo common-account; fi
}

# Each package is a list of `VERB KIND SOURCE TARGET`, read once to install and once to remove.
files_of_vouch() {
    $1 program "$BINARIES/vouchd" "$PREFIX/sbin/vouchd"
    $1 program "$BINARIES/vouch-account-check" "$PREFIX/sbin/vouch-account-check"
    $1 program "$BINARIES/vouchctl" "$PREFIX/bin/vouchctl"
    $1 data "$BINARIES/libpam_vouch.so" "$PAMDIR/pam_vouch.so"
    $1 stack etc/pam/vouch-account /usr/lib/pam.d/vouch-account
    for unit in vouchd.socket vouchd.service vouch-undo.service \
        vouch-account-check.socket vouch-account-check@.service; do
        $1 unit "systemd/$unit" "$UNITDIR/$unit"
    done
    $1 hook packaging/userdel-hook /etc/shadow-maint/userdel-post.d/vouch
    $1 data systemd/vouch.sysusers "$PREFIX/lib/sysusers.d/vouch.conf"
    $1 data systemd/vouch.tmpfiles "$PREFIX/lib/tmpfiles.d/vouch.conf"
    for sample in policy.toml vouchd.toml; do
        $1 config "etc/$sample" "/etc/vouch/$sample"
        $1 data "etc/$sample" "$PREFIX/share/doc/vouch/examples/$sample"
    done
    for policy in etc/dbus/*.conf; do
        $1 data "$policy" "$DBUSDIR/${policy##*/}"
    done
    for page in man/*.[1-8]; do
        [ "$page" = man/vouch-web.8 ] || $1 data "$page" "$PREFIX/share/man/man${page##*.}/${page##*/}"
    done
    $1 printed manual "$PREFIX/share/man/man1/vouchctl.1"
    for page in docs/*.md; do
        $1 data "$page" "$PREFIX/share/doc/vouch/${page##*/}"
    done
    $1 printed "completions bash" "$PREFIX/share/bash-completion/completions/vouchctl"
    $1 printed "completions fish" "$PREFIX/share/fish/vendor_completions.d/vouchctl.fish"
    case $PREFIX in
    /usr) $1 printed "completions zsh" /usr/share/zsh/vendor-completions/_vouchctl ;;
    *) $1 printed "completions zsh" "$PREFIX/share/zsh/site-functions/_vouchctl" ;;
    esac
}

files_of_vouch_web() {
    $1 program "$BINARIES/vouch-web" "$PREFIX/sbin/vouch-web"
    $1 unit systemd/vouch-web.service "$UNITDIR/vouch-web.service"
    $1 data systemd/vouch-web.sysusers "$PREFIX/lib/sysusers.d/vouch-web.conf"
    $1 data man/vouch-web.8 "$PREFIX/share/man/man8/vouch-web.8"
}

check_source() {
    [ "$1" = printed ] || [ -e "$2" ] || die "$2 is missing; run \`make\` first, as yourself"
}

# Through a rename, so that no login ever loads half a module.
put() {
    target=$DESTDIR$3
    [ "$1" != config ] || [ ! -e "$target" ] || return 0
    mkdir -p "${target%/*}"
    case $1 in
    unit) sed -E "s#^(Exec[A-Za-z]*=)/usr/(s?bin/vouch)#\1$PREFIX/\2#" "$2" ;;
    hook) sed "s#^VOUCHCTL=/usr#VOUCHCTL=$PREFIX#" "$2" ;;
    stack) sed "s/common-account/$(common_account_stack)/" "$2" ;;
    printed) echo "$2" | xargs "$BINARIES/vouchctl" ;;
    *) cat "$2" ;;
    esac >"$target.new"
    case $1 in program | hook) chmod 755 "$target.new" ;; esac
    mv -f "$target.new" "$target"
}

# Configuration that the admin has changed stays.
take() {
    [ "$1" != config ] || cmp -s "$2" "$DESTDIR$3" || return 0
    rm -f "$DESTDIR$3"
}

systemd_runs() {
    [ -d /run/systemd/system ]
}

make_account() {
    if getent passwd "$1" >/dev/null; then
        return
    elif command -v systemd-sysusers >/dev/null; then
        systemd-sysusers "$PREFIX/lib/sysusers.d/$1.conf"
    else
        useradd --system --user-group --home-dir /nonexistent --shell /usr/sbin/nologin "$1"
    fi
}

start_vouch() {
    make_account vouch
    install -d -m 700 -o vouch -g vouch /var/lib/vouch
    if command -v restorecon >/dev/null; then
        restorecon "$PAMDIR/pam_vouch.so"
    fi
    if systemd_runs; then
        systemctl daemon-reload
        systemctl --quiet reload dbus.service 2>/dev/null || true
        systemctl --quiet enable vouchd.service
        systemctl restart vouchd.service
        echo "vouchd is running. No login has changed; next comes: sudo vouchctl enroll \$USER"
    else
        echo "systemd is not running: start vouchd as $PREFIX/share/doc/vouch/install.md describes."
    fi
}

start_vouch_web() {
    make_account vouch-web
    if systemd_runs; then
        systemctl daemon-reload
        systemctl try-restart vouch-web.service
    fi
}

stop_vouch() {
    # This fails, and so keeps the module, while a hand-written stack names it.
    if [ -x "$PREFIX/bin/vouchctl" ]; then
        "$PREFIX/bin/vouchctl" setup --undo --for-removal
    elif [ -e "$PAMDIR/pam_vouch.so" ]; then
        die "Vouch is not under $PREFIX; give the PREFIX that it was installed with"
    fi
    if systemd_runs && [ -e "$UNITDIR/vouchd.service" ]; then
        systemctl --quiet disable --now vouchd.socket vouchd.service vouch-undo.service
        systemctl stop vouch-account-check.socket 2>/dev/null || true
    fi
    rm -f /run/vouch/account-check.sock
}

stop_vouch_web() {
    if systemd_runs && [ -e "$UNITDIR/vouch-web.service" ]; then
        systemctl --quiet disable --now vouch-web.service
    fi
}

action=$1
shift
PAMDIR=${PAMDIR:-$(find_pam_dir)}
if [ -z "$DESTDIR" ]; then
    [ "$(id -u)" = 0 ] || die "this needs root: sudo make $action"
    if dpkg-query -L vouch 2>/dev/null | grep -q '/pam_vouch\.so$'; then
        die "the Debian package is installed and owns the module; use apt"
    fi
fi

for package in "$@"; do
    name=$(echo "$package" | tr - _)
    case $action in
    install)
        "files_of_$name" check_source
        "files_of_$name" put
        [ -n "$DESTDIR" ] || "start_$name"
        ;;
    uninstall)
        [ -n "$DESTDIR" ] || "stop_$name"
        "files_of_$name" take
        ;;
    *) die "expected install or uninstall" ;;
    esac
done

if [ "$action" = uninstall ]; then
    for dir in "$PREFIX/share/doc/vouch/examples" "$PREFIX/share/doc/vouch" /etc/vouch; do
        rmdir "$DESTDIR$dir" 2>/dev/null || true
    done
    if [ -z "$DESTDIR" ] && systemd_runs; then
        systemctl daemon-reload
    fi
    echo "Removed. The tokens, the log and the master key stay in /var/lib/vouch."
fi
