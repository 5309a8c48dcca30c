"""Events with their periods of observation and episodes, validated once."""
