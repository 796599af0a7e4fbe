"""What both programs need to talk to each other and to people: transport, logins and MQTT."""
