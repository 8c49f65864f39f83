#!/usr/bin/env bash
# Walk through the real QGIS window as a new user, under Xvfb, and keep screenshots. Usage: desktop.sh FOLDER
set -euo pipefail
cd "$(dirname "$0")/.."
rm -rf "$1" && mkdir -p "$1/profiles/default/QGIS"
folder=$(realpath "$1")
printf '[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[PythonPlugins]\nprocessing=true\n' >"$folder/profiles/default/QGIS/QGIS3.ini"
zip=$(ls -t "$PWD"/dist/variowarp-*.zip | head -1)
env PATH=/usr/bin:/bin QT_QPA_PLATFORM=xcb WALK_FOLDER="$folder" WALK_ZIP="$zip" \
    timeout 400 xvfb-run -a -s "-screen 0 1400x900x24" \
    qgis --nologo --noversioncheck --profiles-path "$folder" --code "$PWD/scripts/desktop.py" >"$folder/qgis.log" 2>&1 || true
cat "$folder/steps.txt"
grep -qx "All steps passed" "$folder/steps.txt"
