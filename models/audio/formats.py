"""Which files count as audio, and the limits on them."""

AUDIO_SUFFIXES = frozenset(
    {
        *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
        *(".flac", ".ape", ".wv", ".tta", ".tak", ".shn", ".dsf", ".alac"),
        *(".mp3", ".mp2", ".mpga", ".ogg", ".oga", ".opus", ".spx", ".mpc", ".amr"),
        *(".m4a", ".m4b", ".m4p", ".m4r", ".aac", ".wma", ".ac3", ".eac3", ".dts", ".mka", ".weba"),
        *(".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".ogv"),
        *(".mpg", ".mpeg", ".vob", ".mts", ".m2ts"),
    }
)
"""What a folder is searched for. A file's contents, never its name, decide how it is decoded."""

MAX_DURATION_S = 24 * 3600
MIN_RATE_HZ = 1_000
MAX_RATE_HZ = 768_000
MAX_CHANNELS = 32
