id: spsa_status_log
label: Status Log
category: '[SPSA]/Files'
flags: [python]

parameters:
-   id: file
    label: File
    dtype: file_save
    default: status.csv
-   id: limit_mb
    label: Limit (MB)
    dtype: real
    default: '1000'
    hide: part

inputs:
-   id: status
    domain: message

asserts:
- ${ file != '' or not "Choose the File" }
- ${ 0.01 <= limit_mb <= 1e9 or not "Limit must be from 0.01 to 1e9 MB" }

templates:
    imports: from gnuradio import spsa
    make: spsa.status_log(limit_mb=${limit_mb}, path=${file})

documentation: |-
    Writes a CSV row for each message, which `gr_spsa plot` draws. The file can be followed while it grows, and an \
    earlier log of that name is continued. A full disk ends the log, with one warning, and the flowgraph runs on.

    Messages in: status, from a beamformer, a controller or a terminal. Their Status Rate sets the rows a second.

    Limit: for the log and nine older files together. At a tenth of it, FILE becomes FILE.1, and so on to FILE.9.

file_format: 1
