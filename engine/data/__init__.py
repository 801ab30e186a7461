"""From a name, a file or a DataFrame to a `Dataset`.

    file or download  ->  `Table` of dated series  ->  `Recipe`  ->  `Dataset`

`load` takes all the steps at once. docs/reference/data.md describes each.
"""

from engine.data.cautions import cautions
from engine.data.dataset import Dataset, Variable
from engine.data.listing import Entry, catalogue, open_dataset
from engine.data.loading import load
from engine.data.reading import (
    MAX_BYTES,
    AmbiguityError,
    ReadOptions,
    read_bytes,
    read_file,
    read_frame,
)
from engine.data.reading.vintages import read_vintages
from engine.data.saved import NameTakenError, delete_saved, open_saved, save, saved_names
from engine.data.serialization import StoredDataset
from engine.data.shaping.build import shape
from engine.data.shaping.recipe import Column, Recipe, Reference, suggest
from engine.data.shaping.vintages import with_vintages
from engine.data.sources.by_hand import import_files
from engine.data.sources.local_series import Vintage, downloaded_keys, published_table, vintage
from engine.data.sources.refresh import Refreshed, refresh, remove_downloads
from engine.data.table import Series, Table
from engine.data.vintages import Vintages

__all__ = [
    "MAX_BYTES",
    "AmbiguityError",
    "Column",
    "Dataset",
    "Entry",
    "NameTakenError",
    "ReadOptions",
    "Recipe",
    "Reference",
    "Refreshed",
    "Series",
    "StoredDataset",
    "Table",
    "Variable",
    "Vintage",
    "Vintages",
    "catalogue",
    "cautions",
    "delete_saved",
    "downloaded_keys",
    "import_files",
    "load",
    "open_dataset",
    "open_saved",
    "published_table",
    "read_bytes",
    "read_file",
    "read_frame",
    "read_vintages",
    "refresh",
    "remove_downloads",
    "save",
    "saved_names",
    "shape",
    "suggest",
    "vintage",
    "with_vintages",
]
