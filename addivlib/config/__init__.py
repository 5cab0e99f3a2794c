"""The config file: its keys, and how it is read."""

from addivlib.config.analysis import Config

__all__ = ["Config"]
