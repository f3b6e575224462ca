"""The encoding of text that does not state it."""

#: Code pages of old Macs that are rare, and that a few Western accents fit as well as any.
_UNLIKELY = ["mac-iceland", "mac-latin2", "mac-turkish", "mac-greek", "mac-cyrillic"]


def encoding_of(sample: bytes) -> str | None:
    """The likeliest encoding of some bytes, or None if they are not text."""
    import chardet

    eras = chardet.EncodingEra.MODERN_WEB | chardet.EncodingEra.LEGACY_MAC
    found = chardet.detect(
        sample, encoding_era=eras, exclude_encodings=_UNLIKELY, prefer_superset=True
    )
    return found["encoding"]
