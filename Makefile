VENV := $(CURDIR)/.venv
# Where QGIS comes from: apt, on Debian and with root; or conda, from conda-forge and without.
export SETUP ?= $(if $(shell command -v apt-get),apt,conda)
ifeq ($(SETUP),conda)
PYTHON := scripts/conda.sh python
LINTERS := $(VENV)/conda-lint
else
PYTHON := $(VENV)/qgis/bin/python
LINTERS := $(VENV)/qgis
endif
# A folder with public data sets, for the benchmarks; see docs/accuracy.md.
DATA ?=
# Arguments for pytest, to run only some of the tests.
TESTS ?=
# Which tests the two parts of `make test` run.
MARKS ?= not slow
# The core's tests run on the newest libraries. This sample of them, with fits of each kind, runs on QGIS's own too.
IN_QGIS := deformation/test_registration.py runtime/test_blas.py storage test_scripting.py estimation/test_matern.py fit/test_default.py \
	fit/test_axis.py fit/test_counts.py kriging/test_raster.py
export QT_QPA_PLATFORM ?= offscreen

.PHONY: demo test test-all lint test-qgis test-part-qgis test-part-newest test-newest test-oldest test-oldest-here test-qgis340 test-qgis344 test-desktop package docs bench accuracy

demo:
	scripts/setup.sh qgis
	$(PYTHON) scripts/demo.py build/demo

# OpenBLAS's idle threads spin, and would take the other part's core. With this setting they sleep at once.
test: export OPENBLAS_THREAD_TIMEOUT = 4
# Only one apt can run at a time. So the newest libraries come first, and their tests run while QGIS is installed.
test:
	scripts/setup.sh newest
	$(MAKE) --jobs=2 --output-sync=target --no-print-directory test-part-qgis test-part-newest

test-all:
	$(MAKE) --no-print-directory test MARKS=

test-part-newest:
	$(VENV)/newest/bin/python -m pytest -q -m "$(MARKS)" $(or $(TESTS),tests/core)

test-part-qgis: lint
	$(PYTHON) -m pytest -q -m "$(MARKS)" $(or $(TESTS),tests/plugin tests/browser $(addprefix tests/core/,$(IN_QGIS)))

lint:
	scripts/setup.sh dev
	$(LINTERS)/bin/python -m ruff check .
	$(LINTERS)/bin/python -m ruff format --check .
	MYPYPATH=$(LINTERS)/src $(LINTERS)/bin/python -m mypy -p variowarp
	$(LINTERS)/bin/lint-imports --no-cache --no-logo
	! grep -rnE "\.(fitted|predictor|settings)\b" processing_provider --include="*.py"

test-qgis:
	scripts/setup.sh dev
	$(PYTHON) -m pytest -q $(TESTS)

test-newest:
	scripts/setup.sh newest
	$(VENV)/newest/bin/python -m pytest -q $(or $(TESTS),tests/core)

test-oldest:
	scripts/chroot.sh bullseye test-oldest-here "TESTS=$(TESTS)"

test-oldest-here:
	scripts/setup.sh oldest
	$(VENV)/oldest/bin/python scripts/oldest_demo.py build/demo
	$(VENV)/oldest/bin/python -m pytest -q $(or $(TESTS),tests/core)

test-qgis340:
	scripts/chroot.sh trixie test-qgis demo "TESTS=$(TESTS)"

test-qgis344:
	$(MAKE) --no-print-directory SETUP=conda test-qgis demo

test-desktop: package
	scripts/setup.sh desktop
	scripts/desktop.sh build/desktop

package:
	python3 scripts/package.py dist

docs:
	scripts/setup.sh qgis
	$(PYTHON) scripts/reference.py docs/algorithms.md help
	$(PYTHON) tests/works_with.py docs/kinds.md
	$(PYTHON) scripts/demo.py build/demo
	$(PYTHON) scripts/readme_picture.py build/demo docs/images/colorado.png
	$(PYTHON) scripts/method_pictures.py docs/images
	$(PYTHON) scripts/barrier_picture.py docs/images/barriers.png
	PYTHONPATH=tests $(PYTHON) scripts/river_sample.py docs/images/river.png

bench:
	scripts/setup.sh qgis
	scripts/setup.sh peers
	scripts/setup.sh noblas
	PYTHONPATH=tests $(PYTHON) benchmarks/speed.py $(if $(DATA),--data $(DATA)) $(ONLY)

accuracy:
	scripts/setup.sh qgis
	scripts/setup.sh peers
	PYTHONPATH=tests $(PYTHON) benchmarks/accuracy.py $(if $(DATA),--data $(DATA)) $(ONLY)
	$(if $(ONLY),,$(MAKE) --no-print-directory test-newest TESTS="tests/core -m slow")
