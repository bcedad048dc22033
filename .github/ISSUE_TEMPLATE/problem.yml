name: Problem or wrong value
description: A device is not found, drops out, or disagrees with its own display.
labels: [bug]
body:
  - type: textarea
    id: problem
    attributes:
      label: What happened, and what did you expect?
      description: For a wrong value, give what Home Assistant and the device each show.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        Open Settings > Devices & services > RS-485 Hub, choose "Download diagnostics"
        from the hub's menu, and drop the file here. We test against a simulator, so
        this file is our only view of your hardware. If you could not add a hub, say so.
    validations:
      required: true
  - type: textarea
    id: line
    attributes:
      label: The line
      description: The adapter or gateway, and each device with its address and speed.
      placeholder: CH340 USB adapter, 20 m of cable. OM-121 at address 1, 9600 baud.
    validations:
      required: true
  - type: input
    id: versions
    attributes:
      label: Versions of Home Assistant and RS-485 Hub
    validations:
      required: true
  - type: textarea
    id: log
    attributes:
      label: Debug log
      description: >-
        Choose "Enable debug logging" on the integration's page, repeat the problem,
        and disable it again to download the log.
