<!-- For WinSW 2.12, whose program must lie beside this file as softsensor-service.exe. -->
<service>
  <id>softsensor</id>
  <name>softsensor</name>
  <description>A real-time OPC UA soft sensor</description>
  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m softsensor run "%BASE%\plant.toml"</arguments>
  <env name="PYTHONUTF8" value="1"/>
  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <onfailure action="restart" delay="5 sec"/>
  <!-- WinSW stops it with Ctrl-C, on which it saves its state and closes its sessions. -->
  <stoptimeout>30 sec</stoptimeout>
  <logpath>%BASE%\logs</logpath>
  <log mode="roll-by-size"/>
</service>
