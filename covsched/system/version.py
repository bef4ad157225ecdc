"""The version of covsched, which stored files and the cache of kernels record."""

VERSION = "0.7.0"
