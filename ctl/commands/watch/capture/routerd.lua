-- Wireshark dissector for routerd: JSON routing datagrams and binary data packets, both over UDP.
--
--   tshark -X lua_script:routerd.lua -r FILE
--
-- or copy it into ~/.local/lib/wireshark/plugins. The formats are in docs/protocol.md,
-- docs/packets.md and docs/programs.md.

local routerd = Proto("routerd", "routerd mesh")

local FIRST_PORT, LAST_PORT = 7000, 7999
local SOURCE_ROUTE, FLOOD, FLOOD_PATH = 0x11, 0x12, 0x14
local CIRCUIT, RELIABLE, WINDOW, TALLY = 0x19, 0x1a, 0x1b, 0x1c
local IPV4, IPV6 = 0x1d, 0x1e
local FLAG_TRAIL = 0x80

local kinds = {
    [0x10] = "datagram", [0x11] = "source route", [0x12] = "flood", [0x13] = "flood by hops",
    [0x14] = "flood by path", [0x15] = "hot potato", [0x16] = "random", [0x17] = "adaptive",
    [0x18] = "retrace", [0x19] = "circuit", [0x1a] = "reliable circuit", [0x1b] = "window",
    [0x1c] = "tally", [0x1d] = "datagram to IPv4", [0x1e] = "datagram to IPv6",
}
local services = {
    "ping", "ping reply", "error", "traffic", "traffic, asking", "probe", "probe reply",
    "exposed UDP", "IP",
}
local causes = {"no route", "hop limit", "link down", [9] = "no service"}

local field = {
    type = ProtoField.string("routerd.type", "Type"),
    from = ProtoField.string("routerd.from", "From"),
    message = ProtoField.string("routerd.message", "Message"),
    seq = ProtoField.uint64("routerd.seq", "Sequence number"),
    ack = ProtoField.uint64("routerd.ack", "Acknowledged"),

    kind = ProtoField.uint8("routerd.kind", "Kind", base.HEX, kinds),
    service = ProtoField.uint8("routerd.service", "Service", base.DEC, services, 0x3f),
    record = ProtoField.bool("routerd.record", "Recording", 8, nil, 0x40),
    hop_limit = ProtoField.uint16("routerd.hop_limit", "Hop limit"),
    flow = ProtoField.uint32("routerd.flow", "Flow", base.HEX),
    src = ProtoField.string("routerd.src", "Source"),
    dst = ProtoField.string("routerd.dst", "Destination"),
    src_ip = ProtoField.string("routerd.src_ip", "Source address"),
    next_port = ProtoField.uint16("routerd.next_port", "Index of the next port"),
    port = ProtoField.uint16("routerd.port", "Port"),
    flood = ProtoField.uint64("routerd.flood", "Flood number or budget"),
    label = ProtoField.uint16("routerd.label", "Label"),
    number = ProtoField.uint32("routerd.number", "Number on this hop"),
    trail = ProtoField.string("routerd.trail", "Passed"),
    payload = ProtoField.bytes("routerd.payload", "Payload"),

    ask = ProtoField.bool("routerd.window.ask", "Asks for an answer"),
    received = ProtoField.uint32("routerd.window.received", "Received before"),
    limit = ProtoField.uint32("routerd.window.limit", "May send before"),
    marks = ProtoField.uint64("routerd.window.marks", "Received early", base.HEX),
    answer = ProtoField.bool("routerd.tally.answer", "Answer"),
    count = ProtoField.uint64("routerd.tally.count", "Packets"),
    lateness = ProtoField.uint64("routerd.tally.lateness", "Microseconds late"),

    ping_job = ProtoField.uint32("routerd.ping.job", "Job"),
    ping_index = ProtoField.uint32("routerd.ping.index", "Index"),
    cause = ProtoField.uint8("routerd.error.cause", "Cause", base.DEC, causes),
    error_dst = ProtoField.string("routerd.error.dst", "Bound for"),
    traffic_flow = ProtoField.uint32("routerd.traffic.flow", "Traffic flow"),
    traffic_number = ProtoField.uint64("routerd.traffic.number", "Number"),
    exposure = ProtoField.uint32("routerd.expose.id", "Exposure"),
    reply = ProtoField.bool("routerd.expose.reply", "Reply"),
    client = ProtoField.uint64("routerd.expose.client", "Client", base.HEX),
}
routerd.fields = field
routerd.prefs.names = Pref.string("Router names", "",
    "Names to recognise in addresses, with commas between, besides those in the capture")

local json, ip = Dissector.get("json"), Dissector.get("ip")

-- An address is the FNV-1a hash of a name, so it can be shown as one only if the name is known.

local names, known

local function learn(name)
    if known[name] then
        return
    end
    local hash, prime = UInt64.fromhex("cbf29ce484222325"), UInt64.fromhex("00000100000001b3")
    for i = 1, #name do
        hash = hash:bxor(name:byte(i)) * prime
    end
    known[name], names[hash:tohex(16)] = true, name
end

-- The names of textbooks and of `ctl generate` are worth trying even if no hello shows them.
function routerd.init()
    names, known = {[UInt64.max():tohex(16)] = "everyone"}, {}
    for letter = 0, 25 do
        learn(string.char(65 + letter))
        learn(string.char(97 + letter))
    end
    for number = 1, 1000 do
        learn("r" .. number)
    end
    for name in routerd.prefs.names:gmatch("%s*([^,]+)") do
        learn(name)
    end
end

local function add_router(tree, which, range)
    local address = range:uint64():tohex(16)
    local name = names[address] or address
    tree:add(which, range, name)
    return name
end

-- Routing datagrams

-- Hides escaped quotes and backslashes, so that patterns can find where strings end.
local hidden, shown = {['"'] = "\1", ["\\"] = "\2"}, {["\1"] = '"', ["\2"] = "\\"}

local function unhide(text)
    return text and (text:gsub("[\1\2]", shown))
end

local function member(text, key, pattern)
    return unhide(text:match('"' .. key .. '"%s*:%s*' .. (pattern or '"([^"]*)"')))
end

local function is_routing(text)
    return text:find('^{.*"session"%s*:') and text:find('"echo"%s*:')
end

local function dissect_routing(tvb, tree, pinfo)
    local text = tvb:raw():gsub("\\(.)", hidden)
    local body = text:match('"body"%s*:%s*(%b{})') or ""
    local envelope = text:gsub('"body"%s*:%s*%b{}', "")
    local words = {}

    local function show(which, value, prefix)
        if value then
            tree:add(which, tvb(), prefix and UInt64(value) or value)
            words[#words + 1] = (prefix or "") .. value
        end
    end
    for name in text:gmatch('"([^"]*)"') do
        learn(unhide(name))
    end
    show(field.type, member(envelope, "type"))
    show(field.from, member(envelope, "from"))
    show(field.message, member(body, "type"))
    show(field.seq, member(envelope, "seq", "(%d+)"), "seq=")
    show(field.ack, member(envelope, "ack", "(%d+)"), "ack=")
    json:call(tvb, pinfo, tree)
    return table.concat(words, " ")
end

-- Data packets

-- Where the payload begins and ends; nothing if the bytes are no packet with a payload.
local function find_payload(tvb)
    local length, kind, flags = tvb:len(), tvb(0, 1):uint(), tvb(1, 1):uint()
    local first = kind == CIRCUIT and 4 or kind == RELIABLE and 8 or kind == IPV6 and 48 or 24
    if kind == SOURCE_ROUTE then
        first = 28 + (length >= 28 and 2 * tvb(26, 2):uint() or 0)
    elseif kind >= FLOOD and kind <= FLOOD_PATH then
        first = 32
    end
    local last = flags >= FLAG_TRAIL and length - 2 - 8 * tvb(length - 2, 2):uint() or length
    local has_payload = kinds[kind] and kind ~= WINDOW and kind ~= TALLY
    if has_payload and services[flags % 64] and first <= last then
        return first, last
    end
end

local function dissect_header(tvb, tree, kind, size)
    if kind == CIRCUIT or kind == RELIABLE then
        tree:add(field.label, tvb(2, 2))
        if kind == RELIABLE then
            tree:add(field.number, tvb(4, 4))
        end
        return "label " .. tvb(2, 2):uint()
    end
    tree:add(field.hop_limit, tvb(2, 2))
    tree:add(field.flow, tvb(4, 4))
    local source = add_router(tree, field.src, tvb(8, 8))
    if kind == IPV4 or kind == IPV6 then
        local width = kind == IPV4 and 4 or 16
        local to, from = tvb(16, width), tvb(16 + width, width)
        local address = tostring(kind == IPV4 and to:ipv4() or to:ipv6())
        tree:add(field.dst, to, address)
        tree:add(field.src_ip, from, tostring(kind == IPV4 and from:ipv4() or from:ipv6()))
        return source .. " → " .. address
    end
    local destination = add_router(tree, field.dst, tvb(16, 8))
    if kind == SOURCE_ROUTE then
        tree:add(field.next_port, tvb(24, 2))
        for at = 28, size - 2, 2 do
            tree:add(field.port, tvb(at, 2))
        end
    elseif size == 32 then
        tree:add(field.flood, tvb(24, 8))
    end
    return source .. " → " .. destination
end

local ping = {least = 8}
function ping.dissect(payload, tree)
    tree:add(field.ping_job, payload(0, 4))
    tree:add(field.ping_index, payload(4, 4))
    return " " .. payload(4, 4):uint()
end

local failure = {least = 16}
function failure.dissect(payload, tree)
    tree:add(field.cause, payload(0, 1))
    return (": %s, bound for %s"):format(causes[payload(0, 1):uint()] or "unknown cause",
        add_router(tree, field.error_dst, payload(8, 8)))
end

local traffic = {least = 24}
function traffic.dissect(payload, tree)
    tree:add(field.traffic_flow, payload(12, 4))
    tree:add(field.traffic_number, payload(16, 8))
    return " " .. tostring(payload(16, 8):uint64())
end

local exposed = {least = 16}
function exposed.dissect(payload, tree)
    tree:add(field.exposure, payload(0, 4))
    tree:add(field.reply, payload(4, 1))
    tree:add(field.client, payload(8, 8))
    if payload:len() > 16 then
        tree:add(field.payload, payload(16))
    end
    return (", %s of %d bytes"):format(payload(4, 1):uint() == 0 and "datagram" or "reply",
        payload:len() - 16)
end

local SERVICE_IP = 9
local payloads = {ping, ping, failure, traffic, traffic, traffic, traffic, exposed}

-- Returns the summary, and the IP packet inside if there is one.
local function dissect_packet(tvb, tree)
    local kind, service = tvb(0, 1):uint(), tvb(1, 1):uint() % 64
    local first, last = find_payload(tvb)
    local payload, reader = last > first and tvb(first, last - first), payloads[service]

    tree:add(field.kind, tvb(0, 1))
    tree:add(field.service, tvb(1, 1))
    tree:add(field.record, tvb(1, 1))
    local summary = ("%s %s: %s"):format(kinds[kind], dissect_header(tvb, tree, kind, first),
        services[service])
    if reader and last - first >= reader.least then
        summary = summary .. reader.dissect(payload:tvb(), tree)
    elseif payload and service ~= SERVICE_IP then
        tree:add(field.payload, payload)
    end
    for at = last, tvb:len() - 10, 8 do
        add_router(tree, field.trail, tvb(at, 8))
    end
    return summary, service == SERVICE_IP and payload
end

local function dissect_window(tvb, tree)
    tree:add(field.kind, tvb(0, 1))
    tree:add(field.ask, tvb(1, 1))
    tree:add(field.label, tvb(2, 2))
    tree:add(field.received, tvb(4, 4))
    tree:add(field.limit, tvb(8, 4))
    tree:add(field.marks, tvb(12, 8))
    return ("window label %d: received before %d, may send before %d"):format(tvb(2, 2):uint(),
        tvb(4, 4):uint(), tvb(8, 4):uint())
end

local function dissect_tally(tvb, tree)
    tree:add(field.kind, tvb(0, 1))
    if tvb(1, 1):uint() == 2 then
        tree:add(field.lateness, tvb(20, 8))
        return ("late by %s µs"):format(tostring(tvb(20, 8):uint64()))
    end
    tree:add(field.answer, tvb(1, 1))
    tree:add(field.count, tvb(20, 8))
    return ("tally%s %s"):format(tvb(1, 1):uint() == 0 and "" or " answer",
        tostring(tvb(20, 8):uint64()))
end

local function choose_dissector(tvb)
    if tvb:len() < 4 then
        return nil
    end
    local kind = tvb(0, 1):uint()
    return kind == WINDOW and tvb:len() == 20 and dissect_window
        or kind == TALLY and tvb:len() == 28 and dissect_tally
        or find_payload(tvb) and dissect_packet
        or is_routing(tvb:raw()) and dissect_routing
end

local function dissect_if_ours(tvb, pinfo, root)
    local dissect = choose_dissector(tvb)
    if not dissect then
        return false
    end
    local tree = root:add(routerd, tvb())
    local summary, inner = dissect(tvb, tree, pinfo)
    tree:append_text(", " .. summary)
    pinfo.cols.protocol, pinfo.cols.info = "routerd", summary
    if inner then
        ip:call(inner:tvb(), pinfo, root)
    end
    return true
end

-- Labs use ports that Wireshark gives to other protocols. Those still get what is not ours.
local udp_ports, displaced = DissectorTable.get("udp.port"), {}

function routerd.dissector(tvb, pinfo, root)
    if dissect_if_ours(tvb, pinfo, root) then
        return tvb:len()
    end
    local other = displaced[pinfo.match_uint]
    return other and other:call(tvb, pinfo, root) or 0
end

for port = FIRST_PORT, LAST_PORT do
    displaced[port] = udp_ports:get_dissector(port)
    udp_ports:add(port, routerd)
end
routerd:register_heuristic("udp", dissect_if_ours)
