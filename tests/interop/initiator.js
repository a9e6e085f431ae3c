// A FIX 4.4 client, CLIENT to VENUE, on jspurefix's session and validation. Its arguments are a port
// on 127.0.0.1, and perhaps a heartbeat interval.
// Each line of stdin is JSON: "connect", "cut", "logout", or [MsgType, body]. It
// prints each message that crosses the wire, and the reports that jspurefix hands on.
'use strict'

require('reflect-metadata')
const net = require('node:net')
const readline = require('node:readline')
const fix = require('jspurefix')
const { makeSessionScope } = require('jspurefix/dist/runtime/session-scope')

const DESCRIPTION = {
  application: { name: 'client', type: 'initiator', protocol: 'ascii', dictionary: 'qf44' },
  BeginString: 'FIX.4.4',
  SenderCompId: 'CLIENT',
  TargetCompID: 'VENUE',
  HeartBtInt: Number(process.argv[3] ?? 30),
  ResetSeqNumFlag: false
}

const tell = (event, details) => console.log(JSON.stringify({ event, ...details }))

class ClientSession extends fix.AsciiSession {
  constructor (config) {
    super(config)
    this.checkMsgIntegrity = true
  }

  onApplicationMsg (type, view) { tell('report', { type, body: view.toObject() }) }
  onEncoded (type) { tell('sent', { type }) }
  onDecoded (type) { tell('received', { type }) }
  onLogon () { return true }
  onReady () { tell('ready') }
  onStopped () { tell('stopped') }
}

async function main () {
  const system = new fix.SessionContainer()
  system.registerGlobal(new fix.EmptyLogFactory())
  const config = (await system.makeSystem(DESCRIPTION)).resolve(fix.DITokens.IJsFixConfig)
  let store, socket, session
  let connections = 0
  config.sessionStoreFactory = { create: id => (store ??= new fix.MemorySessionStore(id)) }

  const commands = {
    connect () {
      socket = net.connect({ host: '127.0.0.1', port: Number(process.argv[2]) }, () => {
        const scope = makeSessionScope(config)
        const transport = new fix.MsgTransport(++connections, scope, new fix.TcpDuplex(socket))
        session = new ClientSession(scope)
        session.run(transport).catch(error => console.error(error.message))
      })
    },
    cut: () => socket.end(),
    logout: () => session.done()
  }
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line)
    if (Array.isArray(command)) session.send(command[0], { ...command[1], TransactTime: new Date() })
    else commands[command]()
  }
  process.exit()
}

main()
