#!/usr/bin/env bash
# Install what a make target needs, if it is missing: with apt, or from conda-forge if SETUP is conda.
# Usage: setup.sh qgis | dev | newest | oldest | noblas | peers | desktop
set -euo pipefail
cd "$(dirname "$0")/.."

# QGIS's bindings work only with the distribution's own interpreter.
SYSTEM_PYTHON=/usr/bin/python3
# Each version draws other examples from the same seed.
HYPOTHESIS=hypothesis==6.177.1
PLUGIN_FILES="__init__.py plugin.py metadata.txt core processing_provider help icons sample_data models"

apt_install() {
    local missing=() package sudo=""
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing+=("$package")
    done
    [ ${#missing[@]} -eq 0 ] && return
    [ "$(id -u)" -eq 0 ] || sudo=sudo
    echo "Installing ${missing[*]}"
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# The checkout may have any name, so an environment sees it through links in a folder called variowarp.
link_package() {
    local venv=$1 name
    mkdir -p "$venv/src/variowarp"
    for name in $PLUGIN_FILES; do ln -sfn "$PWD/$name" "$venv/src/variowarp/$name"; done
    printf '%s\n' "$PWD/$venv/src" "${@:2}" \
        >"$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/variowarp.pth"
}

# Run pip unless the same request has already succeeded in this environment.
pip_install() {
    local venv=$1 stamp
    stamp="$venv/installed-$(echo "${@:2}" | cksum | cut -d' ' -f1)"
    [ -e "$stamp" ] && return
    "$venv/bin/python" -m pip install -q "${@:2}"
    touch "$stamp"
}

isolated() {
    [ "${SETUP:-}" = conda ] || apt_install python3-venv
    [ -x "$1/bin/pip" ] || $SYSTEM_PYTHON -m venv "$1"
    link_package "$1"
}

qgis() {
    apt_install qgis python3-qgis qgis-providers python3-gdal python3-scipy python3-shapely python3-pyproj \
        proj-bin python3-matplotlib python3-venv libopenblas0-pthread
    [ -x .venv/qgis/bin/pip ] || $SYSTEM_PYTHON -m venv --system-site-packages .venv/qgis
    link_package .venv/qgis /usr/share/qgis/python/plugins
}

dev() {
    qgis
    apt_install git g++ python3-dev libopenblas-dev libopenblas0-openmp python3-xarray python3-netcdf4 \
        chromium chromium-driver python3-selenium
    # A newer numpy from pip would break QGIS's bindings, so hold the system's versions.
    local held
    held=$($SYSTEM_PYTHON -c 'import numpy, scipy, matplotlib
print(*(f"{m.__name__}=={m.__version__}" for m in (numpy, scipy, matplotlib)))')
    # shellcheck disable=SC2086
    pip_install .venv/qgis $held pytest pytest-qgis==5.0.2 $HYPOTHESIS ruff mypy 'import-linter>=2.18' bandit fdasrsf
}

newest() {
    isolated .venv/newest
    pip_install .venv/newest --upgrade numpy scipy shapely pyproj matplotlib distributed pandas geopandas \
        xarray rioxarray tqdm pytest $HYPOTHESIS
}

# The libraries of QGIS's macOS installers up to 3.40. They need Python 3.9, as Debian bullseye has.
oldest() {
    apt_install python3-qgis qgis-providers python3-gdal python3-venv
    [ -x .venv/oldest/bin/pip ] || $SYSTEM_PYTHON -m venv --system-site-packages .venv/oldest
    link_package .venv/oldest /usr/share/qgis/python/plugins
    pip_install .venv/oldest --upgrade pip
    pip_install .venv/oldest --ignore-installed numpy==1.20.1 scipy==1.5.4 shapely==1.7.1 matplotlib==3.3.4 \
        pyproj==3.2.1 'pyparsing<3' pytest hypothesis==6.141.1
}

# numpy as Windows has it since April 2026. It is compiled here, which takes a few minutes.
noblas() {
    newest
    apt_install g++ python3-dev
    isolated .venv/noblas
    # An older pip would pass on only the last of the settings below, and numpy would then find the system's BLAS.
    pip_install .venv/noblas 'pip>=23.1'
    local same
    same=$(.venv/newest/bin/python -m pip freeze | grep -E '^(numpy|scipy|shapely)==')
    # shellcheck disable=SC2086
    pip_install .venv/noblas $same --force-reinstall --no-cache-dir --no-binary numpy --config-settings=setup-args=-Dblas=none \
        --config-settings=setup-args=-Dlapack=none --config-settings=setup-args=-Dallow-noblas=true
}

peers() {
    apt_install r-cran-gstat
    isolated .venv/peers
    pip_install .venv/peers numpy scipy shapely pykrige==1.7.3 gpboost==1.8.0 krigekit==0.3.1 boitata==0.6.0 \
        scikit-learn
}

desktop() {
    qgis
    apt_install xvfb xauth fonts-dejavu-core
}

conda_qgis() {
    scripts/conda.sh true
    link_package .venv/conda
}

conda_dev() {
    conda_qgis
    pip_install .venv/conda pytest pytest-qgis==5.0.2 $HYPOTHESIS bandit selenium
    # Each numpy has other type hints, and the source is written against those of Debian 12's.
    isolated .venv/conda-lint
    pip_install .venv/conda-lint numpy==1.24.2 ruff mypy 'import-linter>=2.18'
}

if [ "${SETUP:-}" = conda ]; then
    SYSTEM_PYTHON=.venv/conda/bin/python
    case "${1:-}" in
    qgis | dev) "conda_$1" ;;
    newest) conda_qgis && newest ;;
    *) echo "Setting up '${1:-}' needs Debian's apt. With conda, only the demo and the tests can be run." >&2 && exit 2 ;;
    esac
    exit
fi

case "${1:-}" in
qgis | dev | newest | oldest | noblas | peers | desktop) "$1" ;;
*) sed -n '2,3s/^# //p' "$0" >&2 && exit 2 ;;
esac
