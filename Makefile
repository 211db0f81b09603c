ifdef MODULE_TOPDIR
# g.extension builds and installs through this branch. GRASS's Dir.make is not used,
# because it goes on after a failure.

PARTS = v.kriging v.nnstat lib

default:
	@set -e; for part in $(PARTS); do $(MAKE) -C $$part; done

clean:
	@set -e; for part in $(PARTS); do $(MAKE) -C $$part clean; done

# With several modules, g.extension of GRASS 8.2 downloads an index of the official addons unless
# it finds one. An empty index lets it finish offline; it fetches the real one
# whenever it installs an official addon.
install:
	@$(MAKE) -C lib uninstall
	@set -e; for part in $(PARTS); do $(MAKE) -C $$part install; done
	@test -e "$(INST_DIR)/addons_paths.json" \
		|| echo '{"tree": []}' > "$(INST_DIR)/addons_paths.json"

.PHONY: default clean install

else

PYTHON = $(shell sh setup/grass-python.sh)
TOOLS = $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/grass-geostat
RELEASE = grass-geostat-$(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' lib/grass_geostat/__init__.py)
PYTEST = -m pytest --numprocesses=auto --dist=loadgroup $(TESTS)
QUICK_LIBRARY = api awkward_data docstrings fuzzing layers next_sites numbers other_methods readers \
	refusals routes search simulation solvers times transforms variograms zones_and_areas
QUICK_MODULES = tests/modules/test_peer.py tests/promises/test_released_options.py \
	tests/modules/test_faults.py::test_existing_outputs_need_overwrite \
	tests/modules/test_nnstat.py::test_the_plain_labels_and_the_shell_keys
CONDA = $(shell command -v micromamba || command -v mamba || command -v conda)
DIST = dist
ADDON = $(DIST)/src/vector/v.kriging

help:
	@echo "make demo     install what is missing and both modules, then run them"
	@echo "make install  only install"
	@echo "make quick    run the quick tests, in under a minute"
	@echo "make test     run all tests"
	@echo "make test-conda  run them on GRASS 8.4 from conda-forge"
	@echo "make lint     run ruff and mypy"
	@echo "make dist     build the archive for g.extension, in dist/"
	@echo "make submission  lay out the folder for the GRASS addons repository, in dist/"
	@echo "make manuals  write the HTML manuals from their Markdown"
	@echo "make figures  draw the manuals' figures"
	@echo "make bench    time the modules beside gstat, PyKrige and krigekit"

install:
	@sh setup/packages.sh run
	@sh setup/install-addons.sh

demo: install
	@"$(PYTHON)" examples/demo.py demo-output

test:
	@sh setup/packages.sh test
	@$(MAKE) --silent "$(TOOLS)/newest/ready" || echo "Going on without the newest packages."
	@"$(PYTHON)" $(PYTEST)

# Without Numba, since any edit would have it compile the kernels again.
quick: TESTS = $(QUICK_LIBRARY:%=tests/library/test_%.py) $(QUICK_MODULES)
quick:
	@sh setup/packages.sh test
	@NUMBA_DISABLE_JIT=1 "$(PYTHON)" $(PYTEST) -rfE

test-conda: $(TOOLS)/conda/ready
	@$(MAKE) --silent "$(TOOLS)/newest/ready" || echo "Going on without the newest packages."
	@"$(CONDA)" run --prefix "$(TOOLS)/conda" python $(PYTEST)

lint: export MYPY_CACHE_DIR = $(TOOLS)/lint/mypy-cache
lint: $(TOOLS)/lint/ready
	"$(TOOLS)/lint/bin/ruff" check .
	"$(TOOLS)/lint/bin/ruff" format --check .
	"$(TOOLS)/lint/bin/mypy" lib benchmarks examples setup
	"$(TOOLS)/lint/bin/mypy" --scripts-are-modules v.kriging/v.kriging.py
	"$(TOOLS)/lint/bin/mypy" --scripts-are-modules v.nnstat/v.nnstat.py

dist:
	@mkdir -p "$(DIST)"
	git ls-files -z | tar --null --files-from=- --owner=0 --group=0 \
		--transform 's,^,$(RELEASE)/,' -czf "$(DIST)/$(RELEASE).tar.gz"

# The addons repository formats Python with ruff's defaults, and wants the tests and
# requirements beside each module. Its flake8 objects to how ruff writes an empty method.
submission: $(TOOLS)/lint/ready
	rm -rf "$(ADDON)" && mkdir -p "$(ADDON)"
	git ls-files -z Makefile CMakeLists.txt lib v.kriging v.nnstat setup/grass-python.sh \
		| tar --null --files-from=- -cf - | tar -xf - -C "$(ADDON)"
	sed -i.whole '/^else$$/,/^endif$$/{/^endif$$/!d;}' "$(ADDON)/Makefile" && rm "$(ADDON)/Makefile.whole"
	set -e; for name in kriging nnstat; do \
		mkdir "$(ADDON)/v.$$name/tests"; \
		cp tests/installed/conftest.py tests/installed/v_$${name}_test.py "$(ADDON)/v.$$name/tests"; \
		sed -n 's/^dependencies = \[\(.*\)\]/\1/p' pyproject.toml | tr -d '" ' | tr , '\n' \
			> "$(ADDON)/v.$$name/requirements.txt"; \
	done
	"$(TOOLS)/lint/bin/ruff" format --isolated --no-cache --no-respect-gitignore --exclude '*.md' "$(ADDON)"
	find "$(ADDON)" -name '*.py' -exec perl -pi -e 's/def .*: \.\.\.$$/$$&  # noqa: E704/' {} +
	cp setup/submission-ruff.toml "$(ADDON)/ruff.toml"

figures:
	"$(PYTHON)" setup/figures.py

manuals:
	"$(PYTHON)" setup/manuals.py

bench: $(TOOLS)/peers/ready
	@sh setup/packages.sh bench
	@"$(PYTHON)" benchmarks/speed.py --peers "$(TOOLS)/peers/bin/python" $(ROWS)

$(TOOLS)/conda/ready: setup/conda-requirements.txt
	@test -n "$(CONDA)" || { echo "Install micromamba, mamba or conda first." >&2; exit 1; }
	@cmp -s $< "$@" || { rm -rf "$(@D)" && "$(CONDA)" create --yes --quiet --prefix "$(@D)" \
		--override-channels --channel conda-forge --file $<; }
	@cp $< "$@"

# Virtual environments stay out of the checkout, which g.extension copies whole.
# A fresh clone has new dates, so the requirements themselves are compared.
$(TOOLS)/%/ready: setup/%-requirements.txt
	@cmp -s $< "$@" || { sh setup/packages.sh venv \
		&& "$$(sh setup/grass-python.sh)" -m venv --clear "$(@D)" \
		&& "$(@D)/bin/pip" install --quiet --upgrade --requirement $<; }
	@cp $< "$@"

.PHONY: help install demo test quick test-conda lint dist submission figures manuals bench

endif
