MODULE_TOPDIR = ../..

PGM = v.kriging

include $(MODULE_TOPDIR)/include/Make/Script.make

default: script
