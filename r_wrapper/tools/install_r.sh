#!/bin/sh
# Make sure that R, and the R packages that nnscit's tests and book use, are installed.
set -eu

R_PACKAGES="bit64 broom clubSandwich data.table estimatr generics ggm haven IRkernel knitr lintr
lme4 mgcv mice pkgload ranger reticulate rmarkdown roxygen2 sandwich survey survival testthat tibble
withr"
PROGRAMS="pandoc qpdf"

missing_programs=""
for program in $PROGRAMS; do
    command -v "$program" >/dev/null || missing_programs="$missing_programs $program"
done
if command -v Rscript >/dev/null; then
    missing_r=""
    # shellcheck disable=SC2086
    missing_packages=$(Rscript -e 'cat(setdiff(commandArgs(TRUE), .packages(TRUE)))' $R_PACKAGES)
else
    missing_r="r-base-dev"
    missing_packages=$R_PACKAGES
fi
[ -n "$missing_r$missing_packages$missing_programs" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "The tests need more software, and there is no apt here to install it." >&2
    [ -z "$missing_r" ] || echo "  Install R 4.1 or later." >&2
    [ -z "$missing_programs" ] || echo "  Install:$missing_programs" >&2
    if [ -n "$missing_packages" ]; then
        # shellcheck disable=SC2086
        quoted=$(printf '"%s", ' $missing_packages)
        echo "  In R, run: install.packages(c(${quoted%, }))" >&2
    fi
    exit 1
fi

wanted="$missing_r$missing_programs"
for package in $missing_packages; do
    wanted="$wanted r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')"
done
as_root=""
if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "The tests need more software. As root, run: apt-get install $wanted" >&2
        exit 1
    fi
    as_root="sudo"
fi
echo "R, or something that its tests need, is missing. Installing through apt: $wanted"
$as_root apt-get update
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $wanted
