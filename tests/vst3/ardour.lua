-- Tries the VST3 bundle on Ardour's master bus, routed as docs/hosts.md describes. The dummy back
-- end loops the outputs back to the inputs, and an EQ on the microphone track stands for the room.
-- Run it through ardour.sh.

dofile(os.getenv("LINEAL_SCRIPTS") .. "/ardour_common.lua")

local FOLDER = assert(os.getenv("HOME"))
local RESONANCE_HZ, RESONANCE_DB, REFERENCE_HZ, TONE_DBFS = 500, 9, 5000, -18
local WAV_PRESET = "75969a1c-3133-4694-864b-a1fa50e43348"

local function add_microphone(lineal)
  local track = add_listener("Microphone", { 1, 2 })
  local room = add_plugin(track, "urn:ardour:a-eq", ARDOUR.PluginType.LV2)
  set(room, 5, RESONANCE_HZ)
  set(room, 6, RESONANCE_DB)
  set(room, 16, -15)
  Session:master_out():add_sidechain(lineal)
  send_to_sidechain(track, lineal)
end

local function level_dbfs(tone, frequency_hz)
  set(tone, 0, frequency_hz)
  sleep(3)
  return Session:master_out():peak_meter():meter_level(0, ARDOUR.MeterType.MeterPeak)
end

local function cut_db(tone)
  return level_dbfs(tone, REFERENCE_HZ) - level_dbfs(tone, RESONANCE_HZ)
end

local function exported_peak_dbfs()
  local export = Session:simple_export()
  export:set_name("bounce")
  export:set_folder(FOLDER)
  export:set_range(0, 48000)
  assert(export:set_preset(WAV_PRESET) and export:check_outputs() and export:run_export())
  local wav = assert(io.open(FOLDER .. "/bounce.wav", "rb")):read("a")
  local _, last = wav:find("data", 1, true)
  local peak, bytes = 0, string.unpack("<I2", wav, wav:find("fmt ", 1, true) + 22) // 8
  for at = last + 5, last + 4 + string.unpack("<I4", wav, last + 1) - bytes, bytes do
    peak = math.max(peak, math.abs((string.unpack("<i" .. bytes, wav, at))))
  end
  return 20 * math.log(peak / 2 ^ (8 * bytes - 1), 10)
end

local lineal = add_plugin(Session:master_out(), "Lineal", ARDOUR.PluginType.VST3)
add_microphone(lineal)
local tone = add_plugin(add_track("Programme"), "SinGen", ARDOUR.PluginType.Lua)
set(tone, 1, TONE_DBFS)
local untouched_dbfs = level_dbfs(tone, RESONANCE_HZ)
check("Cut before measuring, dB", cut_db(tone), 0, 0.1)

switch(lineal, "Measure", 1)
sleep(30)
switch(lineal, "Measure", 0)
check("Cut after measuring, dB", cut_db(tone), RESONANCE_DB, 1)
check("Peak of an export, dBFS", exported_peak_dbfs(), untouched_dbfs, 0.1)
check("Cut after the export, dB", cut_db(tone), RESONANCE_DB, 1)
print("Ardour: all checks hold")
close_session()
