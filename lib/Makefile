# The library goes to etc/v.kriging/, where both modules look for it.

default:

install:
	rm -rf "$(INST_DIR)/etc/v.kriging/grass_geostat"
	mkdir -p "$(INST_DIR)/etc/v.kriging"
	find grass_geostat -name __pycache__ -prune -exec rm -rf {} +
	cp -R grass_geostat "$(INST_DIR)/etc/v.kriging/"

.PHONY: default install
