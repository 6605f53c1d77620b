"""Spark registers the `DefaultSource` of every module whose name begins with `pyspark_`."""

from xq_rpda.spark import XqRpdaDataSource as DefaultSource

__all__ = ["DefaultSource"]
