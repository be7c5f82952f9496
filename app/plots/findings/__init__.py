"""What each picture shows, as one sentence made from the object's own figures. Nothing here draws."""
