PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOR_BUILDING := $(VENV)/ready-to-build
FOR_TESTING := $(VENV)/ready-to-test
LOWEST := build/lowest
ARM64_READY := build/arm64/ready
WINDOWS_READY := build/windows/ready
JS_LINT := tests/browser/lint
JS_LINT_READY := $(JS_LINT)/node_modules/.ready
# Node and npm come with the `test` extra.
NPM := PATH="$(abspath $(BIN)):$$PATH" npm --prefix $(JS_LINT) --no-update-notifier

KERNELS = $(BIN)/python -m rbfis_codec.kernels.build
# pip would hide the progress of compiling, and install Numba and Zig a second time for it.
INSTALL_EDITABLE = HATCH_BUILD_NO_HOOKS=1 $(BIN)/python -m pip install --no-compile --no-build-isolation --editable

.PHONY: install demo test test-lowest wheels test-wheels test-windows bench

install: $(FOR_TESTING)
	$(BIN)/python -m compileall -q rbfis_codec
	$(KERNELS) --builds native wasm

$(FOR_BUILDING): pyproject.toml rbfis_codec/__init__.py
	rm -rf rbfis_codec.egg-info  # a stale one would hide the entry points
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet hatchling editables
	$(INSTALL_EDITABLE) ".[build]"
	touch $@

$(FOR_TESTING): $(FOR_BUILDING)
	$(INSTALL_EDITABLE) ".[lint,test]"
	touch $@

$(JS_LINT_READY): $(JS_LINT)/package.json | $(FOR_TESTING)
	$(NPM) install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	touch $@

demo: $(FOR_BUILDING)
	$(KERNELS) --builds native wasm --skip resizing methods.paper surfaces
	mkdir -p demo
	$(BIN)/rbfis encode test_images/camera.png -o demo/camera.rfi --bpp 0.25 --force
	$(BIN)/rbfis decode demo/camera.rfi -o demo/camera.png --force
	$(BIN)/rbfis explain demo/camera.rfi -o demo/maps.png --force
	$(BIN)/rbfis view demo/camera.rfi -o demo/camera.html --force
	$(BIN)/rbfis compare test_images/camera.png --plot demo/compare.png --force

test: $(FOR_TESTING) $(JS_LINT_READY)
	$(KERNELS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(NPM) run --silent check
	$(BIN)/pytest -q -rfEs --numprocesses logical

# The tests, with each dependency and each extra at exactly its lower bound.
define PINS
import re, tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
for requirement in sum(project["optional-dependencies"].values(), project["dependencies"]):
    if bound := re.match(r"([\w.-]+).*>=([\w.]+)", requirement):
        print(*bound.groups(), sep="==")
endef
export PINS

test-lowest: BIN := $(LOWEST)/bin
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -c "$$PINS" > $(LOWEST)/pins.txt
	$(BIN)/python -m pip install --quiet --constraint $(LOWEST)/pins.txt hatchling editables
	$(INSTALL_EDITABLE) ".[test]" --constraint $(LOWEST)/pins.txt
	$(KERNELS)
	$(BIN)/pytest -q -rfEs --numprocesses logical

PLATFORMS = $(shell $(BIN)/python -c "from rbfis_codec.kernels import builds; print(*builds.PLATFORMS)")

wheels: $(FOR_BUILDING)
	$(BIN)/python -m pip install --quiet lief
	$(KERNELS) --platforms $(PLATFORMS)
	rm -f dist/rbfis_codec-*
	$(BIN)/hatchling build --target sdist
	for name in $(PLATFORMS); do RBFIS_PLATFORM=$$name $(BIN)/hatchling build --target wheel || exit; done
	$(BIN)/python -m tests.wheels.audit dist/rbfis_codec-*.whl

# Needs an x86-64 Debian with the packages qemu-user, wine and wine64, and micromamba.
test-wheels: wheels $(FOR_TESTING) $(ARM64_READY) $(WINDOWS_READY)
	$(BIN)/pytest -v tests/wheels/emulated.py tests/wheels/windows.py

# The part of that for Windows, which builds no other wheel.
test-windows: $(FOR_TESTING) $(WINDOWS_READY)
	$(KERNELS) --builds native
	$(KERNELS) --platforms windows-x86_64
	RBFIS_PLATFORM=windows-x86_64 $(BIN)/hatchling build --target wheel
	$(BIN)/pytest -v tests/wheels/windows.py

$(ARM64_READY):
	tests/wheels/arm64_root.sh $(@D)
	touch $@

$(WINDOWS_READY): tests/wheels/windows_root.sh | $(FOR_BUILDING)
	$< $(@D) $(BIN)/python
	touch $@

bench: install
	$(INSTALL_EDITABLE) ".[bench]"
	$(BIN)/python -m bench test_images
