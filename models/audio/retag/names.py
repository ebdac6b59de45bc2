"""What each tag format calls a field. The names are those that MusicBrainz Picard writes."""

from typing import NamedTuple


class FieldNames(NamedTuple):
    """MP4 has no atom for some, which go by these names in free-form items, as in ID3's TXXX."""

    id3: str
    mp4: str
    ffmpeg: str = ""


NAMES = {
    "title": FieldNames("TIT2", "©nam"),
    "artist": FieldNames("TPE1", "©ART"),
    "album": FieldNames("TALB", "©alb"),
    "albumartist": FieldNames("TPE2", "aART", "album_artist"),
    "genre": FieldNames("TCON", "©gen"),
    "date": FieldNames("TDRC", "©day"),
    "originaldate": FieldNames("TDOR", "ORIGINALDATE"),
    "tracknumber": FieldNames("TRCK", "trkn", "track"),
    "discnumber": FieldNames("TPOS", "disk", "disc"),
    "bpm": FieldNames("TBPM", "tmpo"),
    "initialkey": FieldNames("TKEY", "initialkey"),
    "comment": FieldNames("COMM", "©cmt"),
    "lyrics": FieldNames("USLT", "©lyr"),
    "composer": FieldNames("TCOM", "©wrt"),
    "lyricist": FieldNames("TEXT", "LYRICIST"),
    "remixer": FieldNames("TPE4", "REMIXER"),
    "conductor": FieldNames("TPE3", "CONDUCTOR"),
    "grouping": FieldNames("TIT1", "©grp"),
    "subtitle": FieldNames("TIT3", "SUBTITLE"),
    "discsubtitle": FieldNames("TSST", "DISCSUBTITLE"),
    "compilation": FieldNames("TCMP", "cpil"),
    "copyright": FieldNames("TCOP", "cprt"),
    "encodedby": FieldNames("TENC", "ENCODEDBY", "encoded_by"),
    "label": FieldNames("TPUB", "LABEL", "publisher"),
    "language": FieldNames("TLAN", "LANGUAGE"),
    "media": FieldNames("TMED", "MEDIA"),
    "mood": FieldNames("TMOO", "MOOD"),
    "isrc": FieldNames("TSRC", "ISRC"),
    "titlesort": FieldNames("TSOT", "sonm", "title-sort"),
    "artistsort": FieldNames("TSOP", "soar", "artist-sort"),
    "albumsort": FieldNames("TSOA", "soal", "album-sort"),
    "albumartistsort": FieldNames("TSO2", "soaa", "sort_album_artist"),
    "composersort": FieldNames("TSOC", "soco", "sort_composer"),
    "musicbrainz_trackid": FieldNames("UFID", "MusicBrainz Track Id"),
    **{
        name: FieldNames(text, text)
        for name, text in {
            "musicbrainz_albumid": "MusicBrainz Album Id",
            "musicbrainz_artistid": "MusicBrainz Artist Id",
            "musicbrainz_albumartistid": "MusicBrainz Album Artist Id",
            "musicbrainz_releasegroupid": "MusicBrainz Release Group Id",
            "musicbrainz_releasetrackid": "MusicBrainz Release Track Id",
            "acoustid_id": "Acoustid Id",
        }.items()
    },
}
_FIELD_OF = {name.lower(): field for field, names in NAMES.items() for name in names if name} | {
    "tbp": "bpm",
    "tyer": "date",
    "tory": "originaldate",
    "gnre": "genre",
    "sort_name": "titlesort",
    "sort_artist": "artistsort",
    "sort_album": "albumsort",
}


def field_of(name: str) -> str:
    """The field, named as in Vorbis comments, that a format or FFmpeg calls `name`."""
    return _FIELD_OF.get(name.lower(), name.lower())
