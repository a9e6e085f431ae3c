<!-- What SOLA adds to the stock FIX 4.2 dictionary. -->
<fix>
  <messages>
    <message name="NewOrderCross" msgtype="s"/>
    <message name="TradeCaptureReport" msgtype="AE"/>
    <message name="OrderMassStatusRequest" msgtype="AF"/>
    <message name="TradeCaptureReportAck" msgtype="AR"/>
  </messages>
  <fields>
    <field number="39" name="OrdStatus">
      <value enum="F" description="OutsideLimits"/>
      <value enum="G" description="CircuitBreaker"/>
      <value enum="I" description="RemovedOnDisconnect"/>
      <value enum="M" description="RemovedByMarketControl"/>
      <value enum="U" description="UnpricedLeg"/>
      <value enum="Z" description="SelfTradePrevention"/>
    </field>
    <field number="40" name="OrdType">
      <value enum="C" description="Committed"/>
      <value enum="R" description="ClientPriceImprovement"/>
      <value enum="V" description="MarketThrough"/>
      <value enum="W" description="StopMarketThrough"/>
    </field>
    <field number="47" name="Rule80A">
      <value enum="B" description="MatchedPrincipal"/>
      <value enum="C" description="Client"/>
      <value enum="F" description="House"/>
      <value enum="N" description="NonSegregatedClient"/>
      <value enum="P" description="MarketMaker"/>
    </field>
    <field number="59" name="TimeInForce">
      <value enum="W" description="WhileConnected"/>
    </field>
    <field number="103" name="OrdRejReason">
      <value enum="9" description="WrongGroupState"/>
    </field>
    <field number="150" name="ExecType">
      <value enum="F" description="Trade"/>
    </field>
    <field number="167" name="SecurityType">
      <value enum="STR" description="Strategy"/>
    </field>
    <field number="201" name="PutOrCall">
      <value enum="2" description="Over"/>
      <value enum="3" description="Under"/>
    </field>
    <field number="297" name="QuoteAckStatus">
      <value enum="0" description="Accepted"/>
      <value enum="5" description="Rejected"/>
    </field>
    <field number="323" name="SecurityResponseType">
      <value enum="1" description="AcceptedAsSent"/>
      <value enum="2" description="AcceptedWithRevisions"/>
      <value enum="4" description="ExistsAlready"/>
      <value enum="5" description="Refused"/>
    </field>
    <field number="448" name="PartyID" type="STRING"/>
    <field number="527" name="SecondaryExecID" type="STRING"/>
    <field number="552" name="NoSides" type="NUMINGROUP"/>
    <field number="555" name="NoLegs" type="NUMINGROUP"/>
    <field number="566" name="LegPrice" type="PRICE"/>
    <field number="571" name="TradeReportID" type="STRING"/>
    <field number="577" name="ClearingInstruction" type="STRING"/>
    <field number="581" name="AccountType" type="CHAR">
      <value enum="B" description="MatchedPrincipal"/>
      <value enum="C" description="Client"/>
      <value enum="F" description="House"/>
      <value enum="N" description="NonSegregatedClient"/>
      <value enum="P" description="MarketMaker"/>
    </field>
    <field number="584" name="MassStatusReqID" type="STRING"/>
    <field number="585" name="MassStatusReqType" type="INT">
      <value enum="7" description="AllOrders"/>
    </field>
    <field number="600" name="LegSymbol" type="STRING"/>
    <field number="609" name="LegSecurityType" type="STRING"/>
    <field number="610" name="LegMaturityMonthYear" type="MONTHYEAR"/>
    <field number="612" name="LegStrikePrice" type="PRICE"/>
    <field number="613" name="LegOptAttribute" type="CHAR"/>
    <field number="624" name="LegSide" type="CHAR">
      <value enum="1" description="Buy"/>
      <value enum="2" description="Sell"/>
    </field>
    <field number="687" name="LegQty" type="QTY"/>
    <field number="847" name="CancellationAndAmendments" type="INT">
      <value enum="1" description="Cancelled"/>
      <value enum="2" description="Amended"/>
    </field>
    <field number="852" name="PublishTrdIndicator" type="BOOLEAN"/>
    <field number="856" name="TradeReportType" type="INT">
      <value enum="2" description="Accept"/>
      <value enum="3" description="Decline"/>
    </field>
    <field number="1041" name="FirmTradeID" type="STRING"/>
    <field number="1117" name="RootPartyID" type="STRING"/>
    <field number="1194" name="ExerciseStyle" type="INT">
      <value enum="0" description="European"/>
      <value enum="1" description="American"/>
    </field>
    <field number="1358" name="LegPutOrCall" type="INT">
      <value enum="0" description="Put"/>
      <value enum="1" description="Call"/>
    </field>
    <field number="1390" name="TradePublishIndicator" type="INT">
      <value enum="2" description="Deferred"/>
    </field>
    <field number="5255" name="StopPxCondition" type="CHAR">
      <value enum="S" description="StopOnLast"/>
      <value enum="T" description="IfTouchedOnLast"/>
      <value enum="E" description="StopOnBid"/>
      <value enum="F" description="IfTouchedOnBid"/>
      <value enum="I" description="StopOnAsk"/>
      <value enum="H" description="IfTouchedOnAsk"/>
    </field>
    <field number="7906" name="CombinedOrdType" type="CHAR"/>
    <field number="8001" name="AccountProfile" type="CHAR">
      <value enum="H" description="Hedger"/>
      <value enum="S" description="Speculator"/>
    </field>
    <field number="9433" name="LegText" type="STRING"/>
    <field number="9459" name="SpecialTradeInd" type="CHAR">
      <value enum=" " description="Regular"/>
      <value enum="A" description="AsOf"/>
      <value enum="L" description="Late"/>
      <value enum="1" description="ExchangeGranted"/>
      <value enum="B" description="Block"/>
      <value enum="K" description="CommittedBlock"/>
      <value enum="T" description="Committed"/>
      <value enum="D" description="Cross"/>
      <value enum="x" description="PriceImprovementCross"/>
      <value enum="c" description="PriceImprovement"/>
    </field>
    <field number="10455" name="StrategySymbol" type="STRING"/>
    <field number="16453" name="ProposalType" type="CHAR">
      <value enum="B" description="Bundle"/>
      <value enum="T" description="ThirdParty"/>
    </field>
    <field number="16454" name="LegMaturityDay" type="DAYOFMONTH"/>
    <field number="16455" name="BestPriceSetter" type="INT">
      <value enum="0" description="No"/>
      <value enum="1" description="Yes"/>
    </field>
  </fields>
</fix>
