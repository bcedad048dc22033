read_registers:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
    address:
      required: true
      selector:
        number:
          min: 0
          max: 65535
          mode: box
    count:
      default: 1
      selector:
        number:
          min: 1
          max: 125
          mode: box
    table:
      default: holding
      selector:
        select:
          translation_key: table
          options:
            - holding
            - input
            - coil
            - discrete_input

write_register:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
    address:
      required: true
      selector:
        number:
          min: 0
          max: 65535
          mode: box
    value:
      required: true
      selector:
        number:
          min: -32768
          max: 65535
          mode: box
