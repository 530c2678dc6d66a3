#!/usr/bin/env bash
# Installs the last commit as a user would, in two ways, and runs it away from the checkout.
set -euo pipefail

checkout=$PWD
python=$checkout/.venv/bin/python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export SERVOZ_CACHE=$scratch/cache

pip() { "$python" -m pip --python venv/bin/python --quiet "$@"; }

run_demo() {
    # All that the packages hold in git must be installed, but for the kernels' sources.
    git -C source ls-files servoz controller firmware_bridge kernels models |
        grep -vE '^kernels/(simd/|.*\.(pyx|pxd)$)' |
        (cd venv/lib/python*/site-packages && xargs ls >/dev/null)
    venv/bin/servoz demo | tee demo.txt
    grep -qi 'ff ff 03 09 03 2a' demo.txt  # a goal went out to the elbow's Feetech servo
}

install_and_run() {
    rm -rf venv
    "$python" -m venv --without-pip venv
    pip install --no-compile "$1"
    run_demo
}

both_import() {
    venv/bin/python -c 'from kernels import get_kernel; from servoz import Recognizer; Recognizer()'
}

git clone --quiet "$checkout" source
echo "A wheel, built from the sdist:"
"$python" -m build --outdir dist source >build.log 2>&1 || { cat build.log && exit 1; }
wheel=$(echo dist/*.whl)
install_and_run "$wheel"

echo "Hugging Face's kernels, installed after it and before it:"
pip install --no-compile kernels
both_import
pip uninstall --yes servoz
venv/bin/python -c 'from kernels import get_kernel'
pip install --no-compile "${wheel}[gpio,pedal,plot,remote,second-opinion]"
both_import
pip uninstall --yes kernels

echo "What is left, with the extras:"
run_demo
venv/bin/python -m servoz inspect source/controller/demo/command.opus --out inspect.png
venv/bin/python -c 'import ctranslate2, evdev, gpiod, huggingface_hub
import controller.frontends.http.server, controller.frontends.mqtt.bridge'

echo "pip install git+file://..."
install_and_run "git+file://$scratch/source"
