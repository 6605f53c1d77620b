"""The `xq-rpda` format of Spark: a DataFrame of a query's matches and fields.

`options` reads what the user asks for, `files` lists and groups the documents, `splits` divides
large ones, `columns` says what a row holds, and `reader` searches one partition. Spark does all the
scheduling.
"""

from pyspark.sql.datasource import DataSource, DataSourceReader
from pyspark.sql.types import StructType

__all__ = ["XqRpdaDataSource"]


# Every Spark session imports this module, used or not, so pyarrow is imported only on use.
class XqRpdaDataSource(DataSource):
    """`spark.read.format("xq-rpda").option("query", ...).load(path)`."""

    @classmethod
    def name(cls) -> str:
        return "xq-rpda"

    def schema(self) -> StructType:
        from .columns import default_schema
        from .options import Options

        return default_schema(Options(self.options))

    def reader(self, schema: StructType) -> DataSourceReader:
        from .options import Options
        from .reader import Reader

        return Reader(Options(self.options), schema)
