"""What an emulator says about its inputs."""
