MODULE_TOPDIR = ../..

PGM = v.nnstat

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
