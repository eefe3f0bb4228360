#!/bin/sh
# Make sure that there is a Chromium, or a Chrome, in which to test the built book.
set -eu

for browser in chromium chromium-browser google-chrome; do
    ! command -v "$browser" >/dev/null || exit 0
done

if ! command -v apt-get >/dev/null; then
    echo "The book's tests need Chromium on the PATH, and there is no apt here to install it." >&2
    exit 1
fi
as_root=""
if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "The book's tests need Chromium. As root, run: apt-get install chromium" >&2
        exit 1
    fi
    as_root="sudo"
fi
echo "The book's tests need Chromium. Installing it through apt."
$as_root apt-get update
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends chromium
