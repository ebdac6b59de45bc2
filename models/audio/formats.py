"""Which files count as audio, and the limits on them."""

import re

AUDIO_SUFFIXES = frozenset(
    {
        *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
        *(".flac", ".ape", ".wv", ".tta", ".tak", ".shn", ".dsf", ".dff", ".alac"),
        *(".mp3", ".mp2", ".mpga", ".ogg", ".oga", ".opus", ".spx", ".mpc", ".amr"),
        *(".m4a", ".m4b", ".m4p", ".m4r", ".aac", ".wma", ".ac3", ".eac3", ".dts", ".mka", ".weba"),
        *(".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".ogv"),
        *(".mpg", ".mpeg", ".vob", ".mts", ".m2ts", ".ts", ".m2t", ".3g2", ".3gpp", ".3ga", ".f4v"),
        *(".f4a", ".mxf", ".wtv", ".divx", ".rm", ".rmvb", ".ra", ".oma", ".aa3", ".at3", ".vqf"),
        *(".mp1", ".mpa", ".m1a", ".m2a", ".adts", ".ec3", ".mlp", ".thd", ".dtshd", ".awb"),
        *(".mp+", ".voc", ".sph", ".xwma", ".aax", ".aob", ".ogx", ".ogm", ".gsm", ".isma"),
        *(".ismv", ".latm", ".loas", ".spdif", ".ast", ".brstm", ".vag", ".apm", ".aud"),
    }
)
"""What a folder is searched for. A file's contents, never its name, decide how it is decoded."""

MAX_DURATION_S = 24 * 3600
MIN_RATE_HZ = 1_000
MAX_RATE_HZ = 768_000
MAX_CHANNELS = 32

SIGNATURE_BYTES = 400
_SIGNATURE = re.compile(
    rb"(RIF[FX]|RF64|BW64)....(WAVE|AVI |XWMA|CDXA)|riff\x2e\x91|FORM....(AIF[FC]|8SVX|16SV|MAUD)"
    rb"|FRM8|DSD \x1c|fLaC|OggS|ID3[\x02-\x04]|APETAGEX|wvpk|caff|MAC |TTA1|tBaK|ajkg"
    rb"|\.snd\0|#!AMR|\.RMF|\.ra\xfd|ea3\x03|TWIN\d|Creative Voice|NIST_1A|\.SoX|\x64\xa3.\0|qoaf"
    rb"|OSQ \x10|RKA7|\0BONK|[RFC]STM[\xfe\xff]|HCA\0|\x80\0..[\x02-\x04]\x12\x04|MMMD| paf|fap "
    rb"|....ftyp(M4[ABPV] |mp4[12]|iso[m2-6]|dash|3g[p2]|qt  |[Ff]4[AaVv] |MSNV)|FLV\x01|nut/multi"
    rb"|\x30\x26\xb2\x75|\x1a\x45\xdf\xa3|\0\0\x01\xba|G.{187}G.{187}G|....G.{191}G.{191}G"
    rb"|MPCK|MP\+[\x07\x17]|\x7f\xfe\x80\x01|DTSHDHDR|\x0b\x77|....\xf8\x72\x6f[\xba\xbb]"
    rb"|\xff[\xfb\xfa\xfc\xfd\xf3\xf2\xf4\xf5\xf1\xf9\xe3]",
    re.DOTALL,
)


def starts_like_audio(head: bytes) -> bool:
    """Whether a file's first `SIGNATURE_BYTES` are those of a format that may hold sound."""
    return _SIGNATURE.match(head) is not None
