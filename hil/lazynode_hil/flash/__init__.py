"""Putting the firmware on a board: over its serial port, or as one drag-and-drop image."""

from lazynode_hil.flash.board import flash_board
from lazynode_hil.flash.bundle import Bundle, write_uf2
from lazynode_hil.flash.deployment import Deployment
from lazynode_hil.flash.transfer import Installation, install
from lazynode_hil.flash.trial import Trial

__all__ = ["Bundle", "Deployment", "Installation", "Trial", "flash_board", "install", "write_uf2"]
