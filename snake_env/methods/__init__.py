"""From a spec, such as `snake:scope=2`, to the method that it names; and timing one."""
