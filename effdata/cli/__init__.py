"""Arguments in, tables out. Modules here import the science late, so that help is instant."""
