"""Every option, declared once. This package needs only the standard library, so help is quick."""
