PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
LOWEST := build/lowest
JS_LINT := tests/browser/lint
JS_LINT_READY := $(JS_LINT)/node_modules/.ready
# Node and npm come with the `lint` extra.
NPM := PATH="$(CURDIR)/$(BIN):$$PATH" npm --prefix $(JS_LINT) --no-update-notifier

.PHONY: install demo test test-lowest bench

install: $(READY)
	$(BIN)/python -m compileall -q rbfis_codec
	$(BIN)/python -m rbfis_codec.kernels.build

$(READY): pyproject.toml
	rm -rf rbfis_codec.egg-info  # left by installing release 1, and it would hide the entry points
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[lint,test]"
	touch $@

$(JS_LINT_READY): $(JS_LINT)/package.json | $(READY)
	$(NPM) install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	touch $@

demo: install
	mkdir -p demo
	$(BIN)/rbfis encode test_images/camera.png -o demo/camera.rfi --bpp 0.25 --force
	$(BIN)/rbfis decode demo/camera.rfi -o demo/camera.png --force
	$(BIN)/rbfis explain demo/camera.rfi -o demo/maps.png --force
	$(BIN)/rbfis view demo/camera.rfi -o demo/camera.html --force
	$(BIN)/rbfis compare test_images/camera.png --plot demo/compare.png --force

test: install $(JS_LINT_READY)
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

test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -c "$$PINS" > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/pins.txt --editable ".[test]"
	$(LOWEST)/bin/python -m rbfis_codec.kernels.build
	$(LOWEST)/bin/pytest -q -rfEs --numprocesses logical

bench: install
	$(BIN)/python -m bench test_images
