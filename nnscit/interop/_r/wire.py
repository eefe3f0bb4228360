"""R values as the built-in types that reticulate passes unchanged.

The other end is ``r_wrapper/R/transport.R``.
"""

from typing import Any

import numpy as np

from nnscit.interop._r.robject import STORAGE, RObject


def unpack(packed: dict[str, Any]) -> RObject:
    """Read what R's ``pack`` wrote."""
    kind, data = packed["type"], packed.get("data", ())
    values: Any
    if kind == "list":
        values = [unpack(item) for item in data]
    elif kind == "character":
        texts = _decode(bytes(data)).split("\0")[:-1]
        values = [None if na else text for text, na in zip(texts, packed["missing"], strict=True)]
    elif kind in STORAGE:
        values = np.frombuffer(data, STORAGE[kind])
    else:
        values = data
    attributes = packed.get("attributes") or {}
    return RObject(kind, values, {name: unpack(value) for name, value in attributes.items()})


def pack(obj: RObject) -> dict[str, Any]:
    """Write what R's ``unpack`` reads."""
    contents: dict[str, Any]
    if obj.type == "list":
        contents = {"data": [pack(item) for item in obj.values]}
    elif obj.type == "character":
        contents = {
            "data": bytearray("".join(f"{text or ''}\0" for text in obj.values).encode()),
            "missing": bytearray(text is None for text in obj.values),
        }
    elif obj.type in STORAGE:
        contents = {"data": bytearray(obj.values.tobytes()), "length": len(obj.values)}
    else:
        contents = {"data": obj.values}
    attributes = {name: pack(value) for name, value in obj.attributes.items()}
    return {"type": obj.type, "attributes": attributes, **contents}


def _decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\0", 0, error.start) + 1
        text = data[start : data.index(b"\0", start)].decode(errors="backslashreplace")
        raise ValueError(
            f"The text '{text}' is not valid in its encoding. Convert it with iconv()."
        ) from None
