"""Judges from a profile whether other locks could make the program faster."""

from ..text import percent
from .model import Profile, Site

NEGLIGIBLE_SHARE = 0.02


def savable_seconds(site: Site, profile: Profile) -> float:
    return site.cpu_seconds + site.short_sleep_seconds if site.can_be_swapped else 0


def savable_share(profile: Profile) -> float:
    return profile.share_of(sum(savable_seconds(site, profile) for site in profile.sites))


def is_negligible(profile: Profile) -> bool:
    return savable_share(profile) < NEGLIGIBLE_SHARE


def verdict(profile: Profile) -> str:
    return percent(savable_share(profile))
